#pragma once

#include <deque>
#include <set>

#include "engine/state/reader.h"
#include "storage/table/scan.h"

namespace varve {

/// Where the facts of a database may have changed. Whoever compares them need look nowhere else.
struct Disturbance {
  Moment from = kAfterAll;     ///< Any fact from this moment on.
  std::set<StoredFact> facts;  ///< And these earlier ones, which repairs have touched.

  void add(Moment moment) { from = std::min(from, moment); }
  void add(const Amendment& changes) {
    facts.insert(changes.added.begin(), changes.added.end());
    facts.insert(changes.removed.begin(), changes.removed.end());
  }
  void add(const Disturbance& more) {
    add(more.from);
    facts.insert(more.facts.begin(), more.facts.end());
  }
};

/// A table whose changes someone is told of: `p`, which has the first model's facts, `certain.p` or
/// `possible.p`.
struct ShownTable {
  explicit ShownTable(std::string its_name);

  /// Throws Error::Kind::Usage unless the program has it.
  void require_in(const CheckedProgram& program) const;
  bool is_known_to(const Reader& reader) const { return !quorum || reader.knows_all_models(); }
  /// The key of the entity that an encoded row is about, if the row leaves the table whenever that
  /// entity's search is unfinished.
  std::optional<std::string> entity_of(const Reader& reader, const std::string& row) const;

  std::string name;
  std::string predicate;
  std::optional<Reader::Quorum> quorum;
};

bool is_unfinished(const Reader& reader, const std::string& entity);

/// A table's facts in one commit, as far as they are disturbed, a time point at a time.
class DisturbedRows {
 public:
  /// With no reader, no model or no such predicate there are none. A fact before `begins` is
  /// forgotten, which is no change.
  DisturbedRows(const Reader* reader, const ShownTable& table, const std::set<StoredFact>& earlier,
                Moment from, Word begins);

  /// Null if there are none for such a reason.
  const Schema* schema() const { return schema_; }
  /// The times at which all its facts count as disturbed.
  TimeRange times() const { return times_; }
  Moment next_time() const;
  /// The encoded rows.
  std::set<std::string> take(Moment time);

 private:
  void fetch();

  const Schema* schema_ = nullptr;
  TimeRange times_;
  std::deque<std::string> earlier_;
  std::optional<Scan> scan_;
  Pool pool_;
  Rows rows_;
  std::size_t next_ = 0;
};

}  // namespace varve
