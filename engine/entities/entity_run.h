#pragma once

#include <atomic>
#include <deque>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <thread>
#include <vector>

#include "engine/entities/worker.h"

namespace varve {

/// Searches the entities that are due, on all threads.
///
/// It goes through them in the order of their keys, a *round* of a few thousand at a time. Within a
/// round the store and the ledger are only read. Between two rounds the workers' drafts go into the
/// open commit, which is made every few seconds.
///
/// A search gets a *turn* of so many moments and decisions, and of a few seconds at most. Those
/// that want more come again, with longer turns, after all others have had theirs. So one that
/// explodes holds up nobody.
///
/// The entity with the empty key is alone, and so gets all the threads and the whole budget.
class EntityRun {
 public:
  EntityRun(const Plans& plans, const Transaction& txn, const RunOptions& run,
            Watchdog::Clock::time_point start);

  /// Returns what cut it short. Its work is in the open commit, also then.
  std::optional<Error> run(const Bounds& bounds);

  Work work() const;
  std::uint64_t searched() const { return searched_; }
  /// The first moment at which a table may have changed.
  Moment disturbed() const { return changes_.earliest(); }
  std::vector<IndexSpec> badly_shared_indexes() const;

 private:
  using Clock = Watchdog::Clock;

  /// Returns whether some entity is still due.
  bool pass(const Bounds& bounds);
  std::vector<EntityTurn> next_turns(std::string& position);
  void run_round(std::vector<EntityTurn>& turns, const Bounds& bounds);
  std::unique_ptr<EntityWorker> new_worker();
  void take_in(EntityTurn& turn);
  void put_down_begun(const Bounds& bounds);
  bool is_cancelled();
  void store_overlays();
  void commit_if_due();

  const Plans& plans_;
  Transaction txn_;
  const RunOptions& run_;
  Clock::time_point start_;
  bool has_key_;
  ThreadPool alone_{1};
  ThreadPool& threads_;
  std::vector<std::unique_ptr<EntityWorker>> workers_;  // For each lane, once it has had work.
  std::optional<WriteContext> context_;
  OverlayChanges changes_;
  std::map<std::string, std::optional<Watchdog::Suspect>> begun_;  // And still due.
  std::optional<Error> stop_;
  std::atomic<bool> is_cancelled_ = false;
  std::thread::id caller_ = std::this_thread::get_id();
  Clock::time_point next_commit_;
  std::uint64_t searched_ = 0;
  std::uint64_t steps_ = 0;  // Of each turn in this pass.
};

}  // namespace varve
