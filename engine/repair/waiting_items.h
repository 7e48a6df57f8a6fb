#pragma once

#include <map>
#include <set>
#include <vector>

#include "engine/eval/ground.h"
#include "engine/state/ledger.h"

namespace varve {

/// The waiting table (eval/waiting.h) as a repair changes it. For each fact that is derived before
/// its time, it has the first moment that derives it, and maybe some later ones.
class WaitingItems {
 public:
  using Origins = std::map<Ground, std::set<Moment>>;

  WaitingItems(const Ledger& ledger, Pool& pool) : ledger_(ledger), pool_(pool) {}

  /// The facts that are due at a time. None has an empty set.
  const Origins& due_at(Word time) { return load(time); }
  /// Each must be a real change, which it notes in `changes`.
  void add(const Ground& fact, Moment origin, Amendment& changes);
  void remove(const Ground& fact, Moment origin, Amendment& changes);
  /// No time before this will be asked for again.
  void forget_before(Word time) {
    loaded_.erase(loaded_.begin(), loaded_.lower_bound(first_ = time));
  }

  std::uint64_t cost() const { return cost_; }

 private:
  Origins& load(Word time);
  StoredFact stored(const Ground& fact, Moment origin);

  const Ledger& ledger_;
  Pool& pool_;
  std::map<Word, Origins> loaded_;
  Word first_ = kMinTime;
  std::uint64_t cost_ = 0;
};

}  // namespace varve
