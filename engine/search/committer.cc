#include "engine/search/committer.h"

namespace varve {

Committer::Committer(const ProgramPlan& plan, const Transaction& txn, Candidate& candidate,
                     Segments& segments)
    : plan_(plan),
      txn_(txn),
      candidate_(candidate),
      segments_(segments),
      next_commit_(Watchdog::Clock::now() + kCommitInterval) {}

void Committer::restore_windows(Moment next) {
  if (!stores_windows()) return;
  candidate_.facts.saved_windows.restore(txn_.store.get(keys::kWindows).value_or(""), next);
}

void Committer::commit_if_due() {
  if (!due_ && !txn_.store.crowded()) return;
  prepare(true);
  txn_.store.commit_in_background();
  due_ = false;
  next_commit_ = Watchdog::Clock::now() + kCommitInterval;
}

void Committer::prepare(bool computed) {
  candidate_.flush();
  segments_.tidy();
  StateRecord& state = txn_.ledger.state;
  // Only a program with one path keeps predicates. Once that has caught up, they are like the rest.
  if (!state.kept.empty() && txn_.ledger.bulk_position().next >= state.kept_until) {
    state.kept.clear();
    state.kept_until = kBeforeAll;
  }
  if (stores_windows() && computed) {
    WorkingSet& facts = candidate_.facts;
    for (const Lane& lane : facts.lanes) lane.windows.save(facts.saved_windows);
    txn_.store.put(std::string(keys::kWindows), facts.saved_windows.serialize());
  }
  txn_.ledger.save(txn_.store);
}

}  // namespace varve
