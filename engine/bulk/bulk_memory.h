#pragma once

#include "engine/bulk/evictor.h"

namespace varve {

/// What a run of the bulk has in memory. It may outlast the run, so that a writer who takes in a
/// few events at a time does not read the same past again for each.
struct BulkMemory {
  BulkMemory(const ProgramPlan& its_plan, const Transaction& txn)
      : plan(its_plan),
        tables(txn),
        recent(its_plan, txn.ledger, tables, Evictor::budget(txn.options), txn.threads),
        revisions_of_past(txn.ledger.revisions_of_past) {}

  bool serves(const ProgramPlan& next_plan, const Ledger& ledger) const {
    return &plan == &next_plan && revisions_of_past == ledger.revisions_of_past;
  }

  /// Starting afresh costs reading again what is cached of the past. Doing so once the memory has
  /// grown to a few times that keeps both the memory and that cost small, however long a writer
  /// lives.
  bool is_worth_keeping(std::size_t most_bytes) const {
    constexpr std::size_t kLeastBytes = 16 << 20;
    return recent.memory() <= std::min(most_bytes, kLeastBytes + 4 * recent.facts.cache_memory());
  }

  const ProgramPlan& plan;
  BulkTables tables;
  RecentFacts recent;
  std::uint64_t revisions_of_past;
  bool has_run = false;
};

}  // namespace varve
