#pragma once

#include "engine/feed/shown_table.h"
#include "engine/state/transaction.h"

/// Keeps the record of changes in step with the published tables.
///
/// The store has a copy of each table as the record gives it, under keys::kRecorded. A finished run
/// compares the table with its copy where it may differ, and records the difference in its own
/// commit. So it does not matter how the table came to change, nor in how many runs or processes.
namespace varve {

/// For a change that is committed without being recorded: any fact from that moment on may differ.
void note_unrecorded(FeedRecord& feed, Moment from);

/// Publishes a table that the program may not, for a subscriber who is to hear of its changes from
/// now on. `shown` is what readers see.
void subscribe(const ShownTable& table, const Reader& shown, const Transaction& txn);

/// The record's part in one run.
class RunRecorder {
 public:
  /// Should the run be killed after an interim commit, the next one compares the whole tables.
  explicit RunRecorder(const Transaction& txn);

  /// The ledger is to be saved and committed afterwards. Unless the run `is_finished`, the changes
  /// are left for a later one to record.
  void end(const Disturbance& disturbance, bool is_finished, const FunctionTable& functions);

 private:
  Transaction txn_;
  std::vector<Moment> unrecorded_;  // For each table, from before the run.
};

}  // namespace varve
