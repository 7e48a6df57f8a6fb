#pragma once

#include <functional>
#include <map>
#include <memory>
#include <tuple>
#include <vector>

#include "engine/eval/ground.h"
#include "engine/eval/machine.h"
#include "engine/plan/rule_planner.h"
#include "engine/repair/fixed.h"
#include "engine/state/ledger.h"
#include "storage/table/fact_finder.h"

namespace varve {

/// The bulk's facts as they were before the late changes, or as they are to be: what is stored,
/// with a patch in memory. Rules can be run on it at one moment after another.
///
/// The two views of a repair share one pool, so that their rows can be compared word by word.
class View final : Sink {
 public:
  /// `poll` is as for a Machine.
  View(const Ledger& ledger, Pool& pool, std::size_t budget, std::function<void()> poll);

  const Layout& layout() const { return facts_.layout(); }
  Pool& pool() const { return facts_.pool; }
  void poll() const { poll_(); }

  FactSource source(PredicateId predicate) const;
  /// Makes an encoded row a fact, or no fact, where that is a change.
  void change(PredicateId predicate, const std::string& encoded, const Word* row, bool adds);
  /// For a derived predicate.
  bool holds(const Ground& fact);

  /// The heads that a rule gives for these values. Throws GivenUp if it is a `fail` rule that
  /// fires.
  Rows run(std::size_t rule, const Fixed& fixed, Moment moment);
  /// The same for the solutions that use one of these rows for the top-level atom at `position`.
  Rows run_on(std::size_t rule, std::size_t position, const LogRange& rows, Moment moment);

  /// The rows in a relation's log count as facts of the moment, beside those that are on disk.
  Relation& relation(PredicateId predicate) { return facts_.relations[predicate]; }

  /// Of all that it has done.
  std::uint64_t cost() const;
  std::size_t memory() const { return facts_.memory(); }
  /// Drops what it has cached of the stored facts.
  void forget() {
    facts_.lanes.front().cache.clear(true);
    facts_.lanes.front().arrangements.clear();
  }

 private:
  /// A rule, its fixed variables, and the position of its delta. Each gets a plan when first
  /// needed.
  using Adornment = std::tuple<std::size_t, std::vector<VariableId>, std::optional<std::size_t>>;
  struct AdornedPlan {
    Plan plan;
    std::vector<Given> given;
  };

  const AdornedPlan& plan_for(const Adornment& adornment);
  Rows run(const Plan& plan, Moment moment, const LogRange& delta);
  bool take(const Plan& plan, Word* solutions, std::size_t count) override;

  const Ledger& ledger_;
  std::function<void()> poll_;
  std::vector<std::shared_ptr<Patch>> patches_;
  std::map<PredicateId, FactFinder> finders_;
  WorkingSet facts_;
  Machine machine_;
  Frame frame_;
  std::vector<IndexSpec> indexes_;
  std::map<Adornment, AdornedPlan> plans_;
  Rows heads_;
  std::uint64_t cost_ = 0;
};

}  // namespace varve
