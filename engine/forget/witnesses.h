#pragma once

#include <boost/dynamic_bitset.hpp>

#include "engine/plan/past_reads.h"
#include "engine/state/transaction.h"

namespace varve {

/// A bit for each stored row of a predicate before history begins, from the latest back.
using RowMarks = boost::dynamic_bitset<>;

/// The stored rows before history begins, without the facts that are written in the program.
FactSource forgotten_rows(const Ledger& ledger, const StoreView& store, PredicateId predicate);

/// Finds one atom's witnesses among the rows before history begins.
///
/// It goes back in time, so the first row that it meets of a key is the latest. If the keys do not
/// fit in memory, it makes several passes, each for a share of them.
class Witnesses {
 public:
  Witnesses(const PastRead& read, const Ledger& ledger) : read_(read), ledger_(ledger) {}

  /// `store` is a view for this thread, and the predicate has so many `rows` before history begins.
  RowMarks find(const StoreView& store, std::size_t rows, std::size_t memory,
                const std::function<void()>& poll);
  /// After find(), for an atom that counts: adds the rows that are not `kept` to its totals, and
  /// drops the totals that no rule can reach. Returns whether there are any then.
  bool update_totals(const RowMarks& kept, const Transaction& txn);

 private:
  const PastRead& read_;
  const Ledger& ledger_;
  std::size_t shares_ = 1;
};

}  // namespace varve
