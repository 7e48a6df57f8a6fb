#include "engine/bulk/committer.h"

namespace varve {

Committer::Committer(const ProgramPlan& plan, const Transaction& txn, RecentFacts& recent)
    : plan_(plan),
      txn_(txn),
      recent_(recent),
      next_commit_(Watchdog::Clock::now() + kCommitInterval) {}

void Committer::restore_windows(Moment next) {
  if (!stores_windows()) return;
  recent_.facts.saved_windows.restore(txn_.store.get(keys::kWindows).value_or(""), next);
}

void Committer::commit_if_due() {
  if (!due_ && !txn_.store.crowded()) return;
  prepare(true);
  txn_.store.commit_in_background();
  due_ = false;
  next_commit_ = Watchdog::Clock::now() + kCommitInterval;
}

void Committer::prepare(bool computed) {
  recent_.flush();
  StateRecord& state = txn_.ledger.state;
  // Once the bulk has caught up with the kept predicates, they are like the rest.
  if (!state.kept.empty() && txn_.ledger.bulk.next >= state.kept_until) {
    state.kept.clear();
    state.kept_until = kBeforeAll;
  }
  if (stores_windows() && computed) {
    WorkingSet& facts = recent_.facts;
    for (const Lane& lane : facts.lanes) lane.windows.save(facts.saved_windows);
    txn_.store.put(std::string(keys::kWindows), facts.saved_windows.serialize());
  }
  txn_.ledger.save(txn_.store);
}

}  // namespace varve
