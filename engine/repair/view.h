#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "engine/eval/machine.h"
#include "engine/state/ledger.h"

namespace varve {

/// The bulk's facts as they were before the late changes, or as they are to be: what is stored,
/// with a patch in memory. Rules can be run on it at one moment after another.
///
/// The two views of a repair share one pool, so that their rows can be compared word by word.
class View final : Sink {
 public:
  /// `poll` is as for a Machine.
  View(const Ledger& ledger, Pool& pool, std::size_t budget, std::function<void()> poll);

  FactSource source(PredicateId predicate) const;
  /// Makes an encoded row a fact, or no fact, where that is a change.
  void change(PredicateId predicate, const std::string& encoded, const Word* row, bool adds);
  /// Whether the row is a fact, if that does not depend on what is stored.
  std::optional<bool> has_changed(PredicateId predicate, const std::string& encoded) const;

  /// Must come when further plans have been made.
  void prepare(const Frame& frame, const std::vector<IndexSpec>& indexes);
  Word& operator[](Reg reg) { return machine_[reg]; }
  /// Appends the plan's outputs to `heads`. Returns whether a `fail` rule fired.
  bool run(const Plan& plan, Moment moment, Rows& heads, const LogRange& delta = {});

  /// The rows in a relation's log count as facts of the moment, beside those that are on disk.
  Relation& relation(PredicateId predicate) { return facts_.relations[predicate]; }

  /// Of all that it has done.
  std::uint64_t cost() const;
  std::size_t memory() const { return facts_.memory(); }
  /// Drops what it has cached of the stored facts.
  void forget() { facts_.lanes.front().cache.clear(true); }

 private:
  bool take(const Plan& plan, Word* solutions, std::size_t count) override;

  const Ledger& ledger_;
  std::vector<std::shared_ptr<Patch>> patches_;
  WorkingSet facts_;
  Machine machine_;
  Rows* heads_ = nullptr;
  std::uint64_t cost_ = 0;
};

}  // namespace varve
