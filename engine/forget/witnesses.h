#pragma once

#include <boost/dynamic_bitset.hpp>
#include <map>
#include <mutex>

#include "engine/plan/past_reads.h"
#include "engine/state/transaction.h"

namespace varve {

/// A bit for each stored row of a predicate before history begins, from the latest back.
using RowMarks = boost::dynamic_bitset<>;

/// The stored rows before history begins, without the facts that are written in the program.
FactSource forgotten_rows(const Ledger& ledger, const StoreView& store, PredicateId predicate);

/// The latest fact of each key of an anchor, for the atoms that have the same one. Finding those
/// reads the whole past, which is then done once.
class KnownAnchors {
 public:
  struct Facts {
    std::mutex mutex;
    std::optional<Batch> latest;  ///< The latest first. Only time and key are filled in.
  };

  Facts& of(const std::string& finder) {
    const std::lock_guard lock(mutex_);
    return facts_[finder];
  }

 private:
  std::mutex mutex_;
  std::map<std::string, Facts> facts_;
};

/// Finds one atom's witnesses among the rows before history begins.
///
/// It goes back in time, so the first row that it meets of a key is the latest. If the keys do not
/// fit in memory, it makes several passes, each for a share of them.
class Witnesses {
 public:
  Witnesses(const PastRead& read, const Ledger& ledger, KnownAnchors& anchors)
      : read_(read), ledger_(ledger), anchors_(anchors) {}

  /// `store` is a view for this thread, and the predicate has so many `rows` before history begins.
  RowMarks find(const StoreView& store, std::size_t rows, std::size_t memory,
                const std::function<void()>& poll);
  /// After find(), for an atom that counts: adds the rows that are not `kept` to its totals, and
  /// drops the totals that no rule can reach. Returns whether there are any then.
  bool update_totals(const RowMarks& kept, const Transaction& txn);

 private:
  const PastRead& read_;
  const Ledger& ledger_;
  KnownAnchors& anchors_;
  std::size_t shares_ = 1;
};

}  // namespace varve
