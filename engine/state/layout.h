#pragma once

#include <map>
#include <memory>
#include <span>
#include <vector>

#include "engine/language/checked/program.h"
#include "engine/state/scheduling.h"
#include "storage/records/records.h"

namespace varve {

/// Where a program's predicates are stored.
class Layout {
 public:
  /// The catalog has an entry for each of the program's predicates.
  Layout(std::shared_ptr<const CheckedProgram> program, const CatalogRecord& catalog);
  Layout(const Layout&) = delete;

  const CheckedProgram& program() const { return *program_; }
  const std::shared_ptr<const CheckedProgram>& shared_program() const { return program_; }

  /// The primary table, then the indexes.
  std::span<const Table> tables(PredicateId predicate) const { return tables_[predicate]; }
  const Table& primary(PredicateId predicate) const { return tables_[predicate].front(); }
  /// The longest key by which the predicate is stored, of those that have only `known` slots. It
  /// may be that of no table, but of a static predicate's leading columns.
  Slots best_key(PredicateId predicate, const Slots& known) const;
  /// The table with such a key.
  Table table_by(PredicateId predicate, const Slots& key) const;
  /// The table that has all of each row, in the order of the entities. Null if there is none.
  const Table* entity_index(PredicateId predicate) const { return entity_indexes_[predicate]; }
  /// The predicate whose primary table this is.
  PredicateId predicate_of(TableId table) const;

  /// The moment of a static predicate's facts, and kAfterAll for a timed one.
  Moment static_moment(PredicateId predicate) const { return static_moments_[predicate]; }

  /// The times of the predicate's facts that lie at these moments.
  TimeRange times_in(Moments moments, PredicateId predicate) const {
    const Moment at = static_moment(predicate);
    if (at == kAfterAll) return times_between(moments.from, moments.end);
    return moments.from <= at && at < moments.end ? TimeRange{} : kNoTime;
  }
  TimeRange times_before(Moment end, PredicateId predicate) const {
    return times_in({kBeforeAll, end}, predicate);
  }
  /// How far ahead of the path a scheduled predicate's table reaches, and 0 for any other.
  Word lead(PredicateId predicate) const { return scheduling_[predicate].lead; }

  /// Facts that the bulk has derived for a later time: (due, before_time, origin, item). See
  /// eval/waiting.h.
  static const Table& waiting();

 private:
  std::shared_ptr<const CheckedProgram> program_;
  std::vector<std::vector<Table>> tables_;
  std::vector<const Table*> entity_indexes_;
  std::map<TableId, PredicateId> predicates_;
  std::vector<Moment> static_moments_;
  std::vector<Scheduling> scheduling_;
};

/// Layout::static_moment for each predicate.
std::vector<Moment> static_moments_of(const CheckedProgram& program);

/// The key of Layout::entity_index.
Slots entity_key(const Predicate& predicate);

/// A predicate's name in the catalog. Those of now and step cannot clash with a declared one.
std::string catalog_name(const CheckedProgram& program, PredicateId predicate);

}  // namespace varve
