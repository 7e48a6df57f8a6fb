#pragma once

#include "engine/state/transaction.h"
#include "storage/table/table_set.h"

namespace varve {

/// What a rewind has undone.
struct Rewound {
  Moment from = kAfterAll;
  std::uint64_t facts = 0;  ///< Of the declared predicates.
};

/// The stored facts that the bulk has derived.
class BulkTables {
 public:
  explicit BulkTables(const Transaction& txn) : txn_(txn), bulk_(txn.ledger.bulk) {}

  /// For a change of tables that is neither spilled nor given up, since a run goes on reading them.
  WriteContext write_context() const {
    return {txn_.store, txn_.threads, {txn_.options.memory / 2}};
  }
  /// Adds rows of a primary table, which were derived before `end`.
  void write(TableId primary, Run rows, Moment end, WriteContext& context);
  /// Removes a predicate's rows.
  void erase(TableId primary);
  /// Undoes what a change of input at `changed` may affect, and lets the bulk go on.
  Rewound rewind(Moment changed);

 private:
  std::span<const Table> tables_of(TableId primary) const;
  std::uint64_t count_derived() const;
  void truncate(std::span<const Table> tables, Extent& extent, Moment at);
  Pile waiting_since(Moment at, WriteContext& context) const;

  Transaction txn_;
  BulkRecord& bulk_;
};

}  // namespace varve
