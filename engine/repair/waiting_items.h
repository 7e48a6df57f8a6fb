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

  /// It notes what it changes in `changes`.
  WaitingItems(const Ledger& ledger, Pool& pool, Amendment& changes)
      : ledger_(ledger), pool_(pool), changes_(changes) {}

  /// The facts that are due at a time. None has an empty set.
  const Origins& due_at(Word time) { return load(time); }
  /// Each returns whether the first moment that derives the fact has changed.
  bool add(const Ground& fact, Moment origin);
  bool remove(const Ground& fact, Moment origin);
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
  Amendment& changes_;
  std::map<Word, Origins> loaded_;
  Word first_ = kMinTime;
  std::uint64_t cost_ = 0;
};

}  // namespace varve
