#pragma once

#include <absl/container/btree_map.h>

#include <string>

#include "engine/plan/plans.h"
#include "engine/state/transaction.h"

namespace varve {

/// Works out which entities' searches are due, and from when, and lists them under keys::kDue. An
/// entity is due if it has come to need a search, or if it has one and a fact has changed that this
/// may read. All that it writes goes to the open commit.
class DueList {
 public:
  DueList(const Plans& plans, const Transaction& txn)
      : plans_(plans),
        search_(plans.search.value()),
        txn_(txn),
        backlog_(txn.ledger.state.backlog) {}

  /// For a fact of the bulk that a repair has added or withdrawn.
  void note_change(PredicateId predicate, const std::string& row);
  /// For all that Backlog tells of. The searches will go up to and including `horizon`. Those that
  /// are unfinished are due again unless they stopped at the same `limits`. If it throws
  /// Error::Kind::Interrupted, what it has written may be committed.
  void take_in_backlog(Moment horizon, const std::string& limits);
  /// Must come after the others.
  void flush();

 private:
  struct Mark {
    DueRecord due;
    bool needs_search = false;  ///< Else it is due only if it has one.
  };

  bool is_met(PredicateId predicate) const;
  void poll();
  void mark(const std::string& entity, const DueRecord& due, bool needs_search = false);
  bool matters_only_if_reached(PredicateId predicate) const;
  void note_shared_change(PredicateId predicate, Moment moment);
  void take_in_new_facts(Moment end);
  void mark_entities_of(PredicateId predicate, TimeRange times,
                        const std::function<bool(const std::string&)>& may_have_search);
  void mark_searches();
  void mark_waking(Moment horizon);

  const Plans& plans_;
  const ProgramPlan& search_;
  Transaction txn_;
  Backlog& backlog_;
  absl::btree_map<std::string, Mark> marks_;
  std::uint64_t visits_ = 0;
  bool is_repairing_ = false;  // A repair must stay one commit.
};

}  // namespace varve
