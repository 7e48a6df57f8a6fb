#pragma once

#include <algorithm>
#include <set>
#include <vector>

#include "engine/search/agenda.h"
#include "engine/search/candidate.h"
#include "engine/search/constraint_checker.h"
#include "engine/search/revisions.h"
#include "engine/search/script.h"

namespace varve {

/// Computes one moment of the candidate: a depth-first search over the atoms of its `or` heads.
///
/// A decision is about the model, not about one rule: the atom is in it, or it is not. An atom that
/// holds already needs no decision, and a candidate that derives an atom it left out is dropped,
/// since the branch that took the atom has the same facts. So every possible model is reached by
/// exactly one sequence of decisions, and no two paths ever have to be compared or merged.
///
/// For `a or b`, where neither holds yet:
///
///   script                      a     b
///   FirstOfOpen, FirstOfOpen    in    out   `a` satisfies the clause, so the first way omits `b`
///   FirstOfOpen, Second         in    in
///   Second                      out   in    `b` is the clause's last chance, and no decision
class MomentSearch final : HeadSink {
 public:
  MomentSearch(const ProgramPlan& plan, Candidate& candidate, Watchdog& watchdog,
               ThreadPool& threads, bool profile);

  /// Follows `script`, extends it, and on failure goes back to its open decisions. Returns whether
  /// some way succeeded; if none did, or it throws, the moment's facts are gone again. At every
  /// point, `script` says where the search would have to go on.
  bool run(Moment moment, Script& script, VariantRecord& variant);

  /// Of the candidates that the last run() closed. The caller empties it.
  std::set<Revision> revisions;
  /// Whether it has met an `or`, a `fail(...)` or a `fail`. The caller resets it.
  bool met_doubt = false;

  /// Thrown in place of a new decision, or by spend_turn(), once `turn_left` is used up.
  struct TurnIsOver : Error {
    TurnIsOver() : Error(Kind::Interrupted, "interrupted") {}
  };
  std::uint64_t turn_left = UINT64_MAX;
  void spend_turn();

  Saturator& saturator() { return saturator_; }
  std::uint64_t time_points() const { return time_points_; }
  /// For each rule, how often it has split a candidate.
  const std::vector<std::uint64_t>& splits() const { return splits_; }
  void forget_splits();
  /// The last rule that derived something for a later time.
  std::size_t last_future_rule() const { return last_future_rule_; }

 private:
  /// How things stood just before an open decision.
  struct Mark {
    std::size_t decision;
    std::size_t stratum;
    std::size_t waiting;
    bool exists;
    std::size_t active_constraints;
    Saturator::Mark saturator;
    Agenda::Mark agenda;
  };

  bool search();
  bool proceed();
  bool decide(const Agenda::Turn* turn);
  bool leave_out(const Agenda::Turn* turn);
  std::optional<Decision> next_decision(const Agenda::Clause& clause, const Agenda::Atom& atom);
  bool is_forbidden(const Agenda::Atom& atom);
  bool holds(const Agenda::Atom& atom) const;
  bool violates();
  bool conclude();
  bool backtrack();
  bool is_new_failure(std::size_t rule);

  void add_future_fact(PredicateId predicate, const Word* row) override;
  void add_choice(std::size_t rule, const Word* rows) override;
  void add_revision(std::size_t rule, const Word* rows) override;

  const CheckedProgram& program_;
  bool decides_due_first_ = std::ranges::any_of(program_.rules, &Rule::needs_no_stratum);
  Candidate& candidate_;
  Watchdog& watchdog_;
  Saturator saturator_;
  ConstraintChecker constraints_{saturator_, candidate_.facts};
  Agenda agenda_;
  std::uint64_t time_points_ = 0;
  std::vector<std::uint64_t> splits_;
  std::size_t last_future_rule_ = 0;

  Moment moment_ = 0;
  Script* script_ = nullptr;
  VariantRecord* variant_ = nullptr;
  std::size_t decisions_ = 0;  // How much of the script has been followed.
  std::size_t stratum_ = 0;
  bool exists_ = false;  // Whether the moment has a fact, without which no rule runs.
  bool revised_ = false;
  std::vector<Mark> marks_;  // One for each open decision in that part of the script.
  std::vector<Word> due_choices_;
};

}  // namespace varve
