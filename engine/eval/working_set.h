#pragma once

#include <deque>
#include <vector>

#include "engine/eval/archive.h"
#include "engine/eval/relation.h"
#include "engine/eval/windows.h"
#include "engine/plan/plan.h"
#include "engine/state/ledger.h"

namespace varve {

/// The facts of one path that are in memory: everything from the moment `origin` on, and a cache
/// of what is stored before it.
///
/// Resuming in a new process, switching to another path and running out of memory are one and the
/// same operation, reset(): start empty at some moment, and read the past only as rules ask for it.
class WorkingSet {
 public:
  struct Index {
    IndexSpec spec;
    KeyIndex memory;
    const Table* stored = nullptr;  ///< Of a history index.
  };

  WorkingSet(const Ledger& ledger, std::size_t budget, std::size_t windows);

  /// Adds the indexes that are not there yet, which must be at the end of `specs`.
  void add_indexes(const std::vector<IndexSpec>& specs);

  /// The store must have all of the path's facts before `origin`. Words stay valid.
  void reset(PathId path, Moment origin);
  /// Goes on as another path, which has the same facts so far.
  void set_path(PathId path) { path_ = path; }
  /// Drops the facts at and after `moment`, which is not before the origin. Needs the logs.
  void undo_from(Moment moment);

  /// The store has the facts of the inputs, and the derived ones before `end`, so memory may let go
  /// of them. Never for a search that steps back, which would make the archive wrong.
  void allow_trimming(Moment end);

  PathId path() const { return path_; }
  Moment origin() const { return origin_; }
  const Ledger& ledger() const { return ledger_; }
  FactSource stored_facts(PredicateId predicate) const { return ledger_.facts(path_, predicate); }
  std::size_t memory() const;

  Pool pool;
  std::vector<Relation> relations;
  std::deque<Index> indexes;
  Archive archive;
  Windows windows;

 private:
  const Ledger& ledger_;
  PathId path_ = kNoId;
  Moment origin_ = kAfterAll;
};

}  // namespace varve
