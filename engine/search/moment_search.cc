#include "engine/search/moment_search.h"

#include <absl/cleanup/cleanup.h>

#include <algorithm>
#include <utility>

#include "engine/state/division.h"
#include "storage/base/assert.h"
#include "storage/value/print.h"

namespace varve {

MomentSearch::MomentSearch(const ProgramPlan& plan, SettledFacts& settled, Watchdog& watchdog,
                           ThreadPool& threads, bool profile)
    : plan_(plan),
      program_(plan.program),
      settled_(settled),
      watchdog_(watchdog),
      saturator_(plan, facts_, facts_.lanes.front(), *this, watchdog, threads, profile),
      splits_(plan.program.rules.size()) {
  facts_.witnesses = &state_.past;
}

bool MomentSearch::run(Moment moment, const CandidateState& state, Script& script, TakeWay take) {
  moment_ = moment;
  script_ = &script;
  const absl::Cleanup finish = [&] {
    saturator_.finish(false);
    state_ = {};
  };
  begin(state);
  return search(take);
}

void MomentSearch::spend_turn() {
  if (turn_left == 0 && !is_turn_whole_) throw TurnIsOver();
  turn_left -= turn_left > 0 ? 1 : 0;
}

void MomentSearch::forget_splits() { std::ranges::fill(splits_, 0); }

void MomentSearch::begin(const CandidateState& state) {
  state_ = state;
  decisions_ = stratum_ = constraints_.active = 0;
  marks_.clear();
  due_choices_.clear();
  future_facts_.clear();
  leads_on_ = facts_.lanes.front().has_read_state = false;
  for (auto& lane : facts_.lanes) lane.listed_shape = nullptr;
  is_idle_ = is_time(moment_) && !has_own_clock(program_);
  saturator_.begin(moment_, nullptr);

  exists_ = !is_time(moment_) || settled_.announce(moment_, saturator_);
  for (PredicateId p = kFirstDeclared; !is_time(moment_) && p < program_.predicates.size(); ++p) {
    const Predicate& predicate = program_.predicates[p];
    if (!predicate.input &&
        (predicate.schema.timed ? kStaticMoment : plan_.static_moments[p]) == moment_)
      saturator_.insert_written_facts(p);
  }
  if (is_time(moment_) && !state_.waiting.empty()) {
    state_.waiting.for_each_expired(static_cast<Word>(moment_),
                                    [&](const RowShape& shape, const Word* row) {
                                      is_idle_ = false;
                                      if (&shape == &plan_.state.waiting_choice())
                                        return due_choices_.push_back(row[1]);
                                      saturator_.insert(plan_.state.predicate_waiting(shape), row);
                                      exists_ = true;
                                    });
    state_.waiting.drop_expired(static_cast<Word>(moment_));
  }
  if (was_time_point()) open_time_point();
  saturator_.publish();
  agenda_.begin(moment_, due_choices_);
}

void MomentSearch::open_time_point() {
  if (!has_own_clock(program_)) return;
  const Word* last = state_.past.find(plan_.state.last_time_point(), nullptr);
  saturator_.open_time_point(static_cast<Word>(moment_),
                             last != nullptr ? std::optional(*last) : std::nullopt);
}

bool MomentSearch::search(TakeWay take) {
  for (;; backtrack()) {
    const bool succeeded = proceed();
    is_idle_ &= succeeded;
    const bool wants_more = !succeeded || take(state_after());
    // A replay cannot end early: the candidate that wrote the script got to the end of it.
    VARVE_ASSERT(decisions_ == script_->size());
    if (!take_second_way(*script_)) return true;
    if (!wants_more) return false;
  }
}

CandidateState MomentSearch::state_after() {
  keeper_.clear();
  if (exists_) saturator_.run_section(RulePlan::Section::Keep);
  CandidateState after = state_;
  keeper_.apply(after.past, moment_, was_time_point());
  if (was_time_point() && has_own_clock(program_) && plan_.is_read(kStep)) {
    const auto time = static_cast<Word>(moment_);
    after.past.put(plan_.state.last_time_point(), &time);
  }
  for (std::size_t next = 0; next < future_facts_.size();) {
    const RowShape& shape = plan_.state.waiting_fact(static_cast<PredicateId>(future_facts_[next]));
    after.waiting.put(shape, &future_facts_[next + 1]);
    next += 1 + shape.types.size();
  }
  for (const Agenda::Postponed& choice : agenda_.postponed())
    after.waiting.put(plan_.state.waiting_choice(), std::array{choice.due, choice.item}.data());

  leads_on_ |= !future_facts_.empty() || !agenda_.postponed().empty();
  is_idle_ &= !leads_on_ && !keeper_.has_news() && !facts_.lanes.front().has_read_state &&
              saturator_.touched().empty();
  return after;
}

bool MomentSearch::proceed() {
  // With no fact and only choices due, this is a time point only if one of their atoms is taken.
  // No rule may run until that is known.
  while (!exists_) {
    const Agenda::Turn* turn = agenda_.next(SIZE_MAX);
    if (turn == nullptr) return true;
    if (!decide(turn)) return false;
  }
  // A `$wait` does not show that to the rules, which have time points of their own (lower.h).
  while (decides_due_first_ && agenda_.next_due_stratum() != SIZE_MAX) {
    if (!decide(agenda_.next(SIZE_MAX))) return false;
    saturator_.publish();
  }
  for (;;) {
    agenda_.admit();
    if (const Agenda::Turn* turn = agenda_.next(stratum_)) {
      if (!decide(turn)) return false;
      if (!saturator_.propagate()) return contradict();
      continue;
    }
    stratum_ = std::min(saturator_.next_stratum(), agenda_.next_due_stratum());
    if (stratum_ == Saturator::kNoStratum) return conclude();
    if (!saturator_.enter(stratum_)) return contradict();
  }
}

/// For a candidate that has derived an atom which it left out. Another has the same facts, unless a
/// `one` rule forbids them. Returns false.
bool MomentSearch::contradict() {
  for (std::uint32_t number = 0; on_failure && number < agenda_.mark().clauses; ++number) {
    const Agenda::Clause& clause = agenda_.clause({.clause = number});
    if (program_.rules[clause.rule].atoms != Rule::Atoms::One) continue;
    std::size_t instances = 0;
    for (const Agenda::Atom& atom : agenda_.atoms(clause)) {
      if (agenda_.is_present(atom) && holds(atom) && ++instances == 2)
        note_second_instance(clause.rule, atom);
    }
  }
  return false;
}

void MomentSearch::note_second_instance(std::size_t rule, const Agenda::Atom& atom) {
  const Schema& schema = program_.predicates[atom.predicate].schema;
  note_failure({rule, "a second instance, " + print_fact(schema, agenda_.row(atom))});
}

bool MomentSearch::holds(const Agenda::Atom& atom) const {
  return facts_.relations[atom.predicate].log.find(agenda_.row(atom)) != RowLog::kAbsent;
}

bool MomentSearch::decide(const Agenda::Turn* turn) {
  const Agenda::Clause& clause = agenda_.clause(*turn);
  const Agenda::Atom& atom = agenda_.atom(*turn);
  const Word* row = agenda_.row(atom);
  const auto holds_now = [&](const Agenda::Atom& a) { return agenda_.is_present(a) && holds(a); };
  const bool held = holds(atom);
  const bool takes_one = program_.rules[clause.rule].atoms == Rule::Atoms::One;
  if (takes_one && clause.satisfied) return leave_out(turn);
  if (held ||
      (turn->is_first && !takes_one && std::ranges::any_of(agenda_.atoms(clause), holds_now))) {
    agenda_.satisfy(*turn);
  }
  const bool last_chance = turn->is_last && !clause.has_future && !clause.satisfied;
  bool include = last_chance;
  if (facts_.relations[atom.predicate].excluded.find(row) != RowLog::kAbsent) {
    if (last_chance) return false;
  } else if (!last_chance && !held) {
    const std::optional<Decision> decision = next_decision(clause, atom);
    if (!decision) return false;
    // The first way takes an atom only if the clause still needs one, so small models come first.
    include = (decision == Decision::Second) == clause.satisfied;
    if (!include) saturator_.exclude(atom.predicate, row);
  }
  if (include) {
    agenda_.satisfy(*turn);
    saturator_.insert(atom.predicate, row);
    if (!std::exchange(exists_, true)) {
      open_time_point();
      saturator_.publish();
    }
  }
  agenda_.pop(turn);
  return true;
}

/// For the other atoms of a `one`, once it has its own. Returns false if this holds too.
bool MomentSearch::leave_out(const Agenda::Turn* turn) {
  const Agenda::Atom& atom = agenda_.atom(*turn);
  const Word* row = agenda_.row(atom);
  // Nothing is left that could derive them. A choice among n atoms then costs n, and not n * n.
  if (agenda_.ends_with_clause_of(turn) && facts_.relations[atom.predicate].log.size() == 1) {
    agenda_.pop_all();
    return true;
  }
  if (const std::size_t rule = agenda_.clause(*turn).rule; holds(atom)) {
    if (is_new_failure(rule)) note_second_instance(rule, atom);
    return false;
  }
  if (facts_.relations[atom.predicate].excluded.find(row) == RowLog::kAbsent) {
    saturator_.exclude(atom.predicate, row);
  }
  agenda_.pop(turn);
  return true;
}

/// Nothing if the candidate has failed already, and so is not worth splitting.
std::optional<Decision> MomentSearch::next_decision(const Agenda::Clause& clause,
                                                    const Agenda::Atom& atom) {
  if (decisions_ == script_->size()) {
    if ((checks_early && exists_ && violates()) || (is_too_dear && is_too_dear()))
      return std::nullopt;
    spend_turn();
    // Where the second way would take a forbidden atom, the decision is closed from the start.
    const bool closed = exists_ && clause.satisfied && is_forbidden(atom);
    script_->push_back(closed ? Decision::First : Decision::FirstOfOpen);
    if (++splits_[clause.rule] % 4096 == 0) watchdog_.poll();
  } else if (checks_early && exists_) {
    // The candidate that wrote this part of the script has checked the `fail` rules here.
    constraints_.assume_unviolated(stratum_);
  }
  const Decision decision = (*script_)[decisions_];
  if (decision == Decision::FirstOfOpen) {
    marks_.push_back({decisions_, stratum_, future_facts_.size(), exists_, constraints_.active,
                      saturator_.mark(), agenda_.mark()});
  }
  ++decisions_;
  return decision;
}

/// Whether the atom alone makes a `fail` rule fire. Finding that out now is cheaper than coming
/// back to this time point for it.
bool MomentSearch::is_forbidden(const Agenda::Atom& atom) {
  if (constraints_.active == 0) return false;
  saturator_.suppose(atom.predicate, agenda_.row(atom));
  const bool forbidden = violates();
  saturator_.withdraw(atom.predicate);
  return forbidden;
}

/// To the decision that the script has just turned.
void MomentSearch::backtrack() {
  VARVE_ASSERT(!marks_.empty() && marks_.back().decision == script_->size() - 1);
  const Mark mark = marks_.back();
  marks_.pop_back();
  decisions_ = mark.decision;
  stratum_ = mark.stratum;
  exists_ = mark.exists;
  constraints_.active = mark.active_constraints;
  future_facts_.resize(mark.future_words);
  saturator_.restore(mark.saturator);
  agenda_.restore(mark.agenda);
}

bool MomentSearch::conclude() {
  if (violates()) return false;
  revised_ = false;
  saturator_.run_section(RulePlan::Section::Revise);
  if (revised_) return false;
  saturator_.run_section(RulePlan::Section::Future);
  agenda_.admit();
  return true;
}

bool MomentSearch::violates() {
  const auto violation = constraints_.violated(stratum_);
  met_doubt |= violation.has_value();
  if (violation && is_new_failure(violation->first)) {
    const Plan& plan = *violation->second;
    note_failure({violation->first, saturator_.machine().describe_bindings(plan, plan.solution)});
  }
  return violation.has_value();
}

/// To explain why there is no model, `failures` keeps an example of each rule that closed one of
/// the candidates which got furthest. Returns whether this failure is such an example.
bool MomentSearch::is_new_failure(std::size_t rule) {
  if (on_failure) return true;
  if (moment_ < failures.at) return false;
  if (std::exchange(failures.at, moment_) < moment_) failures.examples.clear();
  return std::ranges::count(failures.examples, rule, &Failures::Example::rule) == 0;
}

void MomentSearch::note_failure(Failures::Example example) {
  on_failure ? on_failure(std::move(example)) : failures.examples.push_back(std::move(example));
}

void MomentSearch::add_future_fact(PredicateId predicate, const Word* row) {
  last_future_rule_ = watchdog_.running_rule;
  VARVE_ASSERT(row[0] > moment_);
  future_facts_.push_back(predicate);
  future_facts_.insert(future_facts_.end(), row,
                       row + program_.predicates[predicate].schema.width());
}

void MomentSearch::add_choice(std::size_t rule, const Word* rows) {
  last_future_rule_ = rule;
  met_doubt = true;
  agenda_.add(rule, rows);
}

void MomentSearch::add_revision(std::size_t rule, const Word* rows) {
  revised_ = met_doubt = true;
  const bool describe = is_new_failure(rule);
  Revision revision;
  std::string text;
  for (const Head& head : program_.rules[rule].heads) {
    const Table& table = facts_.layout().primary(head.predicate);
    (head.removes ? revision.removals : revision.additions)
        .emplace_back(table.id, encode_row(*table.schema, rows));
    if (describe) {
      text.append(text.empty() ? "" : ", ").append(head.removes ? "-" : "+");
      print_fact(*table.schema, rows, text);
    }
    rows += table.schema->width();
  }
  if (describe) note_failure({rule, std::move(text)});
  if (revisions.insert(std::move(revision)).second) ++splits_[rule];
}

}  // namespace varve
