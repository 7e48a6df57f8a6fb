#pragma once

#include <map>
#include <optional>
#include <vector>

#include "engine/eval/awake_rules.h"
#include "engine/eval/best_rows.h"
#include "engine/eval/parallel_joins.h"
#include "engine/eval/watchdog.h"
#include "storage/base/assert.h"

namespace varve {

/// Gets the heads that are not simply facts of the current moment.
class HeadSink {
 public:
  virtual void add_future_fact(PredicateId predicate, const Word* row) = 0;
  /// Only a search has the others. `rows` has the row of each head of an `or` or a `fail(...)`, end
  /// to end.
  virtual void add_choice(std::size_t /*rule*/, const Word* /*rows*/) { VARVE_ASSERT(false); }
  virtual void add_revision(std::size_t /*rule*/, const Word* /*rows*/) { VARVE_ASSERT(false); }
  /// A solution of a rule of RulePlan::Section::Keep.
  virtual void keep(const RulePlan& /*rule*/, const Word* /*outputs*/) { VARVE_ASSERT(false); }

 protected:
  ~HeadSink() = default;
};

/// Applies the rules of one moment, stratum by stratum, semi-naively.
///
/// A stratum's rules first run in full. What they derive stays invisible until the round ends, and
/// is then the *delta*: the next round runs only the plans that join a delta with all the rest.
class Saturator final : Sink {
 public:
  static constexpr std::size_t kNoStratum = SIZE_MAX;

  /// All that restore() needs to take the moment back to where it was.
  struct Mark {
    std::size_t sizes = 0;
    std::size_t touched = 0;
    std::size_t next_rule = 0;
    std::size_t stratum = 0;
  };

  Saturator(const ProgramPlan& plan, WorkingSet& facts, Lane& lane, HeadSink& heads,
            Watchdog& watchdog, ThreadPool& threads, bool profile);

  /// Needed again whenever the pool has been cleared.
  void load_constants();
  Machine& machine() { return machine_; }
  AwakeRules& awake() { return awake_; }
  const Phase& phase() const { return *phase_; }
  const std::vector<RuleStats>& stats() const { return stats_; }
  /// Of all rules, and with the facts that arrived by insert().
  std::uint64_t derived() const { return derived_; }

  /// Adds work that was done elsewhere.
  void credit(std::size_t rule, const RuleStats& stats) { stats_[rule] += stats; }
  void credit_derived(std::uint64_t facts) { derived_ += facts; }
  RuleStats take_stats(std::size_t rule) { return std::exchange(stats_[rule], {}); }

  /// Wakes the rules that these rows of the current moment drive, whose relation is ahead.
  void announce(PredicateId predicate, const LogRange& rows);

  /// Rules that only derive facts of the `kept` predicates are skipped.
  void begin(Moment moment, const std::vector<bool>* kept);
  /// For rows that are known to be new.
  void append(PredicateId predicate, const Word* rows, std::size_t count);
  void insert(PredicateId predicate, const Word* row);
  /// Those of a derived predicate that the program has, and of the working set's entity.
  void insert_written_facts(PredicateId predicate);
  /// Adds the facts of `now` and `step`. The latter exist only if a rule reads them.
  void open_time_point(Word time, std::optional<Word> previous);
  /// The candidate is contradictory if this fact is derived after all.
  void exclude(PredicateId predicate, const Word* row);
  /// Makes the facts added so far visible. Only before the first stratum.
  void publish() { end_round(); }

  /// The next stratum with a rule to run.
  std::size_t next_stratum() const;
  /// These return false if an excluded fact was derived.
  bool enter(std::size_t stratum);
  bool propagate();
  /// Stops at a `fail` rule that fires, and returns that.
  const RulePlan* run_section(RulePlan::Section section);
  /// Returns whether it is a `fail` rule that fires.
  bool run(const RulePlan& rule, const Plan& plan);

  /// Whether facts have become visible since note_checked(), which moves Relation::checked on.
  bool has_unchecked() const { return unchecked_; }
  void note_checked();
  /// Shows a new fact to the `fail` rules alone, which must have seen all others, and takes it
  /// back.
  void suppose(PredicateId predicate, const Word* row);
  void withdraw(PredicateId predicate);

  /// Those that may have facts of the current moment, unless they are ahead.
  std::span<const PredicateId> touched() const { return touched_; }
  Mark mark();
  void restore(const Mark& mark);
  /// Ends the moment, and keeps or drops its facts.
  void finish(bool keep);

 private:
  bool is_kept(PredicateId predicate) const { return kept_ != nullptr && (*kept_)[predicate]; }
  bool is_counted(PredicateId predicate) const {
    return !is_kept(predicate) && predicate < plan_.program.end_of_declared();
  }
  Relation& relation_of(PredicateId predicate) { return *machine_.lane().relations[predicate]; }
  Relation& touch(PredicateId predicate);
  Relation& grow(PredicateId predicate);
  bool end_round();
  void keep_only_best();
  void forget_best();
  BestRows* best_rows_of(PredicateId predicate);
  bool close_by_groups(PredicateId predicate);
  bool take(const Plan& plan, Word* solutions, std::size_t count) override;
  void derive(PredicateId predicate, const Word* rows, std::size_t count);

  const ProgramPlan& plan_;
  WorkingSet& facts_;
  HeadSink& heads_;
  Watchdog& watchdog_;
  Machine machine_;
  ParallelJoins joins_;
  bool profile_;
  std::vector<RuleStats> stats_;
  std::uint64_t derived_ = 0;

  const Phase* phase_ = nullptr;
  Moment moment_ = 0;
  const std::vector<bool>* kept_ = nullptr;
  const RulePlan* running_ = nullptr;
  AwakeRules awake_;
  std::map<PredicateId, BestRows> best_;
  std::vector<PredicateId> improving_;  // Those of them that have rows, all of the current stratum.
  std::vector<PredicateId> touched_;
  std::vector<PredicateId> grown_;  // In this round; may have repeats.
  std::vector<PredicateId> deltas_;
  std::size_t next_rule_ = 0;
  std::size_t stratum_ = 0;
  bool unchecked_ = false;
  std::vector<std::size_t> marked_sizes_;
};

}  // namespace varve
