#pragma once

#include <absl/functional/function_ref.h>

#include <vector>

#include "engine/repair/influence.h"
#include "engine/repair/view.h"

namespace varve {

/// Finds the moments at which a rule must be applied again, and for which values.
///
/// It looks only at the facts as they were. That is enough, since a fact that has changed is the
/// start of a search of its own.
class TaskFinder {
 public:
  using Found = absl::FunctionRef<void(Moment moment, const Fixed& fixed)>;

  /// It polls the view after each batch of rows.
  TaskFinder(const Influences& influences, const View& before, ThreadPool& threads)
      : influences_(influences), before_(before), threads_(threads) {}

  /// The values that a fact gives an atom's variables, or nothing if it cannot match.
  std::optional<Fixed> match(const Atom& atom, const Word* row);
  /// The rule times that a fact can reach, whose values are `values`.
  TimeRange reach(const Influence& influence, const Word* row, const Fixed& values, TimeRange open);
  /// Those among `times` at which a timed rule's driver has a fact that agrees with `fixed`. It
  /// may find more, and may find one twice. Unless the times are a window, which does not grow with
  /// the history, it goes to some trouble to avoid reading them all.
  void find_times(std::size_t rule, const Fixed& fixed, TimeRange times, bool is_window,
                  Found found);

  /// Visits the rows that have those values, in time order, until `visit` returns false. A row has
  /// the slots `wanted` too, and its words last only as long as the call.
  void scan(const FactSource& facts, PredicateId predicate, const Known& known, TimeRange times,
            SlotMask wanted, absl::FunctionRef<bool(const Word*)> visit);

  std::uint64_t cost() const { return cost_; }

 private:
  bool match(const Pattern& pattern, Word value, Fixed& values);
  Known known_of(const Atom& atom, const Fixed& fixed);
  Slots best_key(PredicateId predicate, const Known& known) const;
  bool find_through_join(std::size_t rule, const Fixed& fixed, TimeRange times, Found found);
  std::optional<Known> known_of_driver(std::size_t rule, const Known& head);
  bool can_trace(PredicateId predicate, const Known& known, std::size_t depth);
  void times_of(PredicateId predicate, Known known, TimeRange times, bool is_window,
                absl::FunctionRef<void(Word)> found);

  const Influences& influences_;
  const View& before_;
  const Layout& layout_ = before_.layout();
  Pool& pool_ = before_.pool();
  ThreadPool& threads_;
  std::uint64_t cost_ = 0;
};

}  // namespace varve
