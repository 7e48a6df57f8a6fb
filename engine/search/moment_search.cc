#include "engine/search/moment_search.h"

#include <algorithm>
#include <utility>

#include "storage/base/assert.h"
#include "storage/value/print.h"

namespace varve {

MomentSearch::MomentSearch(const ProgramPlan& plan, Candidate& candidate, Watchdog& watchdog,
                           ThreadPool& threads, bool profile)
    : program_(plan.program),
      candidate_(candidate),
      watchdog_(watchdog),
      saturator_(plan, candidate.facts, candidate.facts.lanes.front(), *this, watchdog, threads,
                 profile),
      agenda_(candidate.facts.layout(), candidate.facts.pool, candidate.waiting),
      splits_(plan.program.rules.size()) {}

bool MomentSearch::run(Moment moment, Script& script, VariantRecord& variant) {
  moment_ = moment;
  script_ = &script;
  variant_ = &variant;
  decisions_ = 0;
  stratum_ = 0;
  constraints_.active = 0;
  marks_.clear();
  const std::size_t waiting = candidate_.waiting.size();
  const auto finish = [&](bool succeeded) {
    saturator_.finish(succeeded);
    if (succeeded) return candidate_.schedule.seal();
    candidate_.waiting.truncate(waiting);
    candidate_.schedule.undo_from(moment);
  };
  bool succeeded = false;
  try {
    succeeded = search();
  } catch (...) {
    finish(false);
    throw;
  }
  finish(succeeded);
  VARVE_AUDIT(marks_.size() == count_open_decisions(script));
  const bool is_time_point = exists_ && is_time(moment);
  if (succeeded) candidate_.complete(moment, is_time_point);
  time_points_ += is_time_point ? 1 : 0;
  return succeeded;
}

void MomentSearch::spend_turn() {
  if (turn_left == 0) throw TurnIsOver();
  --turn_left;
}

void MomentSearch::forget_splits() { std::ranges::fill(splits_, 0); }

bool MomentSearch::search() {
  saturator_.begin(moment_, candidate_.kept_at(moment_));
  due_choices_.clear();
  exists_ = candidate_.deliver(moment_, saturator_, due_choices_);
  if (exists_ && is_time(moment_))
    saturator_.open_time_point(static_cast<Word>(moment_), candidate_.last_time_point());
  saturator_.publish();
  agenda_.begin(moment_, due_choices_);
  while (!proceed()) {
    if (!backtrack()) return false;
  }
  return true;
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
      if (!decide(turn) || !saturator_.propagate()) return false;
      continue;
    }
    stratum_ = std::min(saturator_.next_stratum(), agenda_.next_due_stratum());
    if (stratum_ == Saturator::kNoStratum) return conclude();
    if (!saturator_.enter(stratum_)) return false;
  }
}

bool MomentSearch::holds(const Agenda::Atom& atom) const {
  return candidate_.facts.relations[atom.predicate].log.find(agenda_.row(atom)) != RowLog::kAbsent;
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
  if (candidate_.facts.relations[atom.predicate].excluded.find(row) != RowLog::kAbsent) {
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
      saturator_.open_time_point(static_cast<Word>(moment_), candidate_.last_time_point());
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
  if (const std::size_t rule = agenda_.clause(*turn).rule; holds(atom)) {
    if (!is_new_failure(rule)) return false;
    const Schema& schema = program_.predicates[atom.predicate].schema;
    variant_->failures.push_back({rule, "a second instance, " + print_fact(schema, row)});
    return false;
  }
  if (candidate_.facts.relations[atom.predicate].excluded.find(row) == RowLog::kAbsent) {
    saturator_.exclude(atom.predicate, row);
  }
  agenda_.pop(turn);
  return true;
}

/// Nothing if the candidate has failed already, and so is not worth splitting.
std::optional<Decision> MomentSearch::next_decision(const Agenda::Clause& clause,
                                                    const Agenda::Atom& atom) {
  if (decisions_ == script_->size()) {
    if (exists_ && violates()) return std::nullopt;
    spend_turn();
    // Where the second way would take a forbidden atom, the decision is closed from the start.
    const bool closed = exists_ && clause.satisfied && is_forbidden(atom);
    script_->push_back(closed ? Decision::First : Decision::FirstOfOpen);
    if (++splits_[clause.rule] % 4096 == 0) watchdog_.poll();
  } else if (exists_) {
    // The candidate that wrote this part of the script has checked the `fail` rules here.
    constraints_.assume_unviolated(stratum_);
  }
  const Decision decision = (*script_)[decisions_];
  if (decision == Decision::FirstOfOpen) {
    marks_.push_back({decisions_, stratum_, candidate_.waiting.size(), exists_, constraints_.active,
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

bool MomentSearch::backtrack() {
  // A replay cannot fail early: the candidate that wrote the script got to the end of it.
  VARVE_ASSERT(decisions_ == script_->size());
  if (!take_second_way(*script_)) return false;
  VARVE_ASSERT(!marks_.empty() && marks_.back().decision == script_->size() - 1);
  const Mark mark = marks_.back();
  marks_.pop_back();
  decisions_ = mark.decision;
  stratum_ = mark.stratum;
  exists_ = mark.exists;
  constraints_.active = mark.active_constraints;
  candidate_.waiting.truncate(mark.waiting);
  saturator_.restore(mark.saturator);
  agenda_.restore(mark.agenda);
  return true;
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
    variant_->failures.push_back(
        {violation->first, saturator_.machine().describe_bindings(plan, plan.solution)});
  }
  return violation.has_value();
}

/// To explain why there is no model, the variant keeps an example of each rule that closed one of
/// the candidates which got furthest. Returns whether this failure is such an example.
bool MomentSearch::is_new_failure(std::size_t rule) {
  if (moment_ < variant_->failed_at) return false;
  if (std::exchange(variant_->failed_at, moment_) < moment_) variant_->failures.clear();
  return std::ranges::count(variant_->failures, rule, &VariantRecord::Failure::rule) == 0;
}

void MomentSearch::add_future_fact(PredicateId predicate, const Word* row) {
  last_future_rule_ = watchdog_.running_rule;
  VARVE_ASSERT(row[0] > moment_);
  candidate_.add_future_fact(moment_, predicate, row);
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
    const Table& table = candidate_.facts.layout().primary(head.predicate);
    (head.removes ? revision.removals : revision.additions)
        .emplace_back(table.id, encode_row(*table.schema, rows));
    if (describe) {
      text.append(text.empty() ? "" : ", ").append(head.removes ? "-" : "+");
      print_fact(*table.schema, rows, text);
    }
    rows += table.schema->width();
  }
  if (describe) variant_->failures.push_back({rule, std::move(text)});
  if (revisions.insert(std::move(revision)).second) ++splits_[rule];
}

}  // namespace varve
