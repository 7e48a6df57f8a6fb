#pragma once

#include <deque>

#include "engine/plan/retention.h"

namespace varve {

struct ProgramPlan;

/// One kind of row in a candidate's state.
struct RowShape {
  std::uint32_t id = 0;
  std::vector<const Type*> types;  ///< Of its words. The first is a time.
  /// The words that tell two rows apart, in the order by which rows are sorted.
  Slots order;
  bool has_value = false;  ///< Its last word tells two states apart too, though not two rows.
  /// A row is of use up to and including its time plus this.
  std::optional<Word> lifetime;
};

/// How the state of a search's candidates is laid out.
struct StatePlan {
  std::deque<Retention> retentions;
  /// For each retention: its predicate's row, and the value that it carries. Then those below.
  std::vector<RowShape> shapes;

  const RowShape& last_time_point() const { return shapes[retentions.size()]; }
  /// Its time, and its item (search/agenda.h).
  const RowShape& waiting_choice() const { return shapes[retentions.size() + 1]; }
  const RowShape& waiting_fact(PredicateId predicate) const {
    return shapes[retentions.size() + 2 + predicate];
  }
  PredicateId predicate_waiting(const RowShape& shape) const {
    return shape.id - waiting_fact(0).id;
  }
};

/// Sorts each retention's rows by what all lookups of it know, and tells the plans so.
void plan_state(ProgramPlan& plan);

}  // namespace varve
