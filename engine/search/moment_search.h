#pragma once

#include <set>

#include "engine/search/agenda.h"
#include "engine/search/candidate_state.h"
#include "engine/search/constraint_checker.h"
#include "engine/search/revisions.h"
#include "engine/search/script.h"
#include "engine/search/settled_facts.h"

namespace varve {

/// Finds the ways from one state through one moment: a depth-first search over the atoms of its
/// `or` heads.
///
/// A decision is about the model, not about one rule: the atom is in it, or it is not. An atom that
/// holds already needs no decision, and a candidate that derives an atom it left out is dropped,
/// since the branch that took the atom has the same facts. So every possible model is reached by
/// exactly one sequence of decisions.
///
/// For `a or b`, where neither holds yet:
///
///   script                      a     b
///   FirstOfOpen, FirstOfOpen    in    out   `a` satisfies the clause, so the first way omits `b`
///   FirstOfOpen, Second         in    in
///   Second                      out   in    `b` is the clause's last chance, and no decision
class MomentSearch final : HeadSink {
 public:
  /// Gets the state after a way, whose facts are in the working set meanwhile. Returns whether it
  /// wants another.
  using TakeWay = absl::FunctionRef<bool(CandidateState)>;

  MomentSearch(const ProgramPlan& plan, SettledFacts& settled, Watchdog& watchdog,
               ThreadPool& threads, bool profile);

  /// Begins with `script`. Returns whether it has tried all ways. If not, and also if it throws,
  /// `script` says where to go on.
  bool run(Moment moment, const CandidateState& state, Script& script, TakeWay take);
  /// Whether the last run() found nothing to do, and would with any state that has nothing due.
  bool was_idle() const { return is_idle_; }

  /// If it is set, this is asked before each new decision whether to give the candidate up.
  std::function<bool()> is_too_dear;

  /// If it is set, it hears of every candidate that a rule closes, and `failures` of none. The
  /// candidate's facts are in the working set meanwhile.
  std::function<void(Failures::Example)> on_failure;
  /// Otherwise the `fail` rules run only once a candidate has all its facts of the moment.
  bool checks_early = true;

  /// What closed candidates. The caller resets these.
  std::set<Revision> revisions;
  Failures failures;
  bool met_doubt = false;  ///< It has met an `or`, a `fail(...)` or a `fail`.

  /// Thrown in place of a new decision, or by spend_turn(), once `turn_left` is used up.
  struct TurnIsOver : Error {
    TurnIsOver() : Error(Kind::Interrupted, "interrupted") {}
  };
  std::uint64_t turn_left = UINT64_MAX;
  void spend_turn();
  /// While one lives, the turn does not end. What is spent meanwhile counts afterwards.
  class WholeTurn {
   public:
    explicit WholeTurn(MomentSearch& search)
        : search_(search), was_whole_(std::exchange(search.is_turn_whole_, true)) {}
    WholeTurn(const WholeTurn&) = delete;
    ~WholeTurn() { search_.is_turn_whole_ = was_whole_; }

   private:
    MomentSearch& search_;
    bool was_whole_;
  };

  Saturator& saturator() { return saturator_; }
  /// Whether the last run() was at a time point.
  bool was_time_point() const { return exists_ && is_time(moment_); }
  /// For each rule, how often it has split a candidate.
  const std::vector<std::uint64_t>& splits() const { return splits_; }
  void forget_splits();
  /// The last rule that derived something for a later time in the last run(), if any did.
  std::optional<std::size_t> future_rule() const {
    return leads_on_ ? std::optional(last_future_rule_) : std::nullopt;
  }

 private:
  /// How things stood just before an open decision.
  struct Mark {
    std::size_t decision;
    std::size_t stratum;
    std::size_t future_words;
    bool exists;
    std::size_t active_constraints;
    Saturator::Mark saturator;
    Agenda::Mark agenda;
  };

  void begin(const CandidateState& state);
  void open_time_point();
  bool search(TakeWay take);
  CandidateState state_after();
  bool proceed();
  bool decide(const Agenda::Turn* turn);
  bool leave_out(const Agenda::Turn* turn);
  std::optional<Decision> next_decision(const Agenda::Clause& clause, const Agenda::Atom& atom);
  bool is_forbidden(const Agenda::Atom& atom);
  bool holds(const Agenda::Atom& atom) const;
  bool violates();
  bool contradict();
  bool conclude();
  void backtrack();
  bool is_new_failure(std::size_t rule);
  void note_second_instance(std::size_t rule, const Agenda::Atom& atom);
  void note_failure(Failures::Example example);

  void add_future_fact(PredicateId predicate, const Word* row) override;
  void add_choice(std::size_t rule, const Word* rows) override;
  void add_revision(std::size_t rule, const Word* rows) override;
  void keep(const RulePlan& rule, const Word* outputs) override { keeper_.note(rule, outputs); }

  const ProgramPlan& plan_;
  const CheckedProgram& program_;
  bool decides_due_first_ = std::ranges::any_of(program_.rules, &Rule::needs_no_stratum);
  SettledFacts& settled_;
  WorkingSet& facts_ = settled_.facts;
  Watchdog& watchdog_;
  Saturator saturator_;
  ConstraintChecker constraints_{saturator_, facts_};
  Agenda agenda_{facts_.layout(), facts_.pool};
  WitnessKeeper keeper_{plan_.state, facts_.pool};
  std::vector<std::uint64_t> splits_;
  std::size_t last_future_rule_ = 0;
  bool is_turn_whole_ = false;

  Moment moment_ = 0;
  CandidateState state_;  // Without what is due at the moment.
  Script* script_ = nullptr;
  std::size_t decisions_ = 0;  // How much of the script has been followed.
  std::size_t stratum_ = 0;
  bool exists_ = false;  // Whether the moment has a fact, without which no rule runs.
  bool revised_ = false;
  bool is_idle_ = false;
  bool leads_on_ = false;
  std::vector<Mark> marks_;  // One for each open decision in that part of the script.
  std::vector<Word> due_choices_;
  std::vector<Word> future_facts_;  // For each, its predicate and its row.
};

}  // namespace varve
