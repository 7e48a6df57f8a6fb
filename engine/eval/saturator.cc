#include "engine/eval/saturator.h"

#include <algorithm>
#include <utility>

#include "engine/state/time_points.h"
#include "storage/base/assert.h"

namespace varve {

Saturator::Saturator(const ProgramPlan& plan, WorkingSet& facts, Lane& lane, HeadSink& heads,
                     Watchdog& watchdog, ThreadPool& threads, bool profile)
    : plan_(plan),
      facts_(facts),
      heads_(heads),
      watchdog_(watchdog),
      machine_(facts, lane, [&watchdog] { watchdog.poll(); }),
      joins_(facts, machine_, watchdog, threads),
      profile_(profile),
      stats_(plan.program.rules.size()),
      awake_(plan.program.rules.size() + 2 * plan.state.retentions.size()) {
  load_constants();
}

void Saturator::load_constants() {
  machine_.load(plan_.frame);
  awake_.load_switches(plan_.phase(kMinTime), machine_);
}

void Saturator::announce(PredicateId predicate, const LogRange& rows) {
  awake_.wake(phase_->drives[predicate]);
  awake_.wake_cases(predicate, rows);
}

void Saturator::begin(Moment moment, const std::vector<bool>* kept) {
  VARVE_ASSERT(touched_.empty());  // The moment before has been finished.
  phase_ = &plan_.phase(moment);
  moment_ = moment;
  kept_ = kept;
  const bool timed = is_time(moment);
  // A static moment has no history for a window to cover.
  machine_.set_now(timed ? static_cast<Word>(moment) : kMinTime, timed);
  awake_.reset(phase_->rules.size(), !timed);
  next_rule_ = 0;
  stratum_ = 0;
  machine_.lane().cache.begin_time_point();
}

Relation& Saturator::touch(PredicateId predicate) {
  Relation& relation = relation_of(predicate);
  if (!relation.touched) {
    relation.touched = true;
    touched_.push_back(predicate);
    awake_.wake(phase_->drives[predicate]);
  }
  return relation;
}

Relation& Saturator::grow(PredicateId predicate) {
  Relation& relation = touch(predicate);
  if (grown_.empty() || grown_.back() != predicate) grown_.push_back(predicate);
  return relation;
}

void Saturator::append(PredicateId predicate, const Word* rows, std::size_t count) {
  grow(predicate).log.append(rows, count);
}

void Saturator::insert(PredicateId predicate, const Word* row) {
  derived_ += grow(predicate).log.insert(row) && is_counted(predicate) ? 1 : 0;
}

void Saturator::insert_written_facts(PredicateId id) {
  const Predicate& predicate = plan_.program.predicates[id];
  std::vector<Word> row(predicate.facts.empty() ? 0 : predicate.schema.width());
  for (const std::string& fact : predicate.facts) {
    if (!facts_.entity.empty() &&
        encoded_slots(predicate.schema, fact, predicate.entity) != facts_.entity)
      continue;
    decode_row(predicate.schema, fact, facts_.pool, row.data());
    predicate.schema.timed ? heads_.add_future_fact(id, row.data()) : insert(id, row.data());
  }
}

void Saturator::open_time_point(Word time, std::optional<Word> previous) {
  if (plan_.program.predicates[kNow].from_bulk) return;
  make_time_point_facts({&time, 1}, previous, plan_.is_read(kStep),
                        [this](auto... facts) { append(facts...); });
}

void Saturator::exclude(PredicateId predicate, const Word* row) {
  touch(predicate).excluded.append(row, 1);
}

bool Saturator::end_round() {
  bool consistent = true;
  deltas_.clear();
  for (const PredicateId p : improving_) best_.at(p).pass_on_improved(relation_of(p).log);
  for (const PredicateId predicate : grown_) {
    Relation& relation = relation_of(predicate);
    if (relation.visible == relation.log.size()) continue;
    awake_.wake_cases(predicate, {&relation.log, relation.visible, relation.log.size()});
    relation.delta = relation.visible;
    relation.visible = relation.log.size();
    deltas_.push_back(predicate);
    unchecked_ = true;
    for (std::size_t i = relation.delta; relation.excluded.size() > 0 && i < relation.visible;
         ++i) {
      consistent &= relation.excluded.find(relation.log[i]) == RowLog::kAbsent;
    }
  }
  grown_.clear();
  for (const PredicateId p : improving_) {
    if (best_.at(p).may_have_more()) grown_.push_back(p);
  }
  return consistent;
}

std::size_t Saturator::next_stratum() const {
  const std::size_t end = phase_->end(RulePlan::Section::Derive);
  for (std::size_t next = next_rule_; (next = awake_.next(next, end)) < end; ++next) {
    if (phase_->rules[next].stratum > stratum_) return phase_->rules[next].stratum;
  }
  return kNoStratum;
}

bool Saturator::enter(std::size_t stratum) {
  stratum_ = stratum;
  watchdog_.recursion.reset();
  const std::size_t end = phase_->end(RulePlan::Section::Derive);
  for (std::size_t next = awake_.next(next_rule_, end);
       next < end && phase_->rules[next].stratum <= stratum; next = awake_.next(next_rule_, end)) {
    next_rule_ = next + 1;
    // A rule of an earlier stratum was woken by that stratum itself, and ran on its deltas.
    if (phase_->rules[next].stratum == stratum) run(phase_->rules[next], phase_->rules[next].full);
  }
  const bool consistent = propagate();
  if (!improving_.empty()) keep_only_best();
  return consistent;
}

void Saturator::keep_only_best() {
  for (const PredicateId predicate : improving_) {
    Relation& relation = relation_of(predicate);
    BestRows& best = best_.at(predicate);
    derived_ += is_counted(predicate) ? best.size() : 0;
    if (relation.log.size() - relation.log.sealed() == best.size()) continue;
    relation.truncate(relation.log.sealed());
    best.append_all(relation.log);
    relation.visible = relation.log.size();
  }
  forget_best();
}

BestRows* Saturator::best_rows_of(PredicateId predicate) {
  const Predicate& declared = plan_.program.predicates[predicate];
  return declared.best ? &best_.try_emplace(predicate, declared).first->second : nullptr;
}

void Saturator::forget_best() {
  for (const PredicateId predicate : improving_) best_.at(predicate).clear();
  improving_.clear();
}

bool Saturator::propagate() {
  while (!grown_.empty()) {
    if (!end_round()) return false;
    if (deltas_.size() == 1 && close_by_groups(deltas_[0])) return end_round();
    for (const PredicateId predicate : deltas_) {
      for (const auto& [number, plan] : phase_->recursions[predicate]) {
        const RulePlan& rule = phase_->rules[number];
        if (!awake_.contains(number)) continue;
        if (rule.invents && !watchdog_.recursion) {
          watchdog_.recursion = {"a recursion has computed new values", rule.rule};
          if (is_time(moment_)) watchdog_.recursion->time = static_cast<Word>(moment_);
        }
        run(rule, *plan);
      }
    }
    if (watchdog_.recursion) {
      ++watchdog_.recursion->steps;
      watchdog_.check(*watchdog_.recursion);
    }
  }
  return true;
}

/// Returns whether the predicate, whose first facts have just become visible, is now complete.
bool Saturator::close_by_groups(PredicateId predicate) {
  Relation& relation = relation_of(predicate);
  if (phase_->pivots[predicate].empty() || relation.delta != relation.log.sealed() ||
      relation.visible - relation.delta < ParallelJoins::kLeastSeeds || kept_ != nullptr) {
    return false;
  }
  for (const auto& [number, plan] : phase_->recursions[predicate]) {
    if (!joins_.can_share(*plan)) return false;
  }
  watchdog_.running_rule = phase_->rules[phase_->recursions[predicate][0].first].rule;
  RuleStats& stats = stats_[watchdog_.running_rule];
  const auto start = Watchdog::Clock::now() - stats.time;
  try {
    const bool complete = joins_.close(*phase_, predicate, stats_);
    derived_ += grow(predicate).log.size() - relation.visible;
    return complete;
  } catch (...) {
    stats.time = Watchdog::Clock::now() - start;  // The part that threw has not reported its own.
    throw;
  }
}

void Saturator::note_checked() {
  if (!std::exchange(unchecked_, false)) return;
  for (const PredicateId p : touched_) relation_of(p).checked = relation_of(p).visible;
}

void Saturator::suppose(PredicateId predicate, const Word* row) {
  Relation& relation = touch(predicate);
  relation.log.append(row, 1);
  awake_.wake_cases(predicate, {&relation.log, relation.visible, relation.log.size()});
  relation.visible = relation.log.size();
  unchecked_ = true;
}

void Saturator::withdraw(PredicateId predicate) {
  Relation& relation = relation_of(predicate);
  relation.truncate(relation.log.size() - 1);
  unchecked_ = false;
}

const RulePlan* Saturator::run_section(RulePlan::Section section) {
  const std::size_t end = phase_->end(section);
  for (std::size_t i = phase_->begin(section); (i = awake_.next(i, end)) < end; ++i) {
    if (run(phase_->rules[i], phase_->rules[i].full)) return &phase_->rules[i];
  }
  return nullptr;
}

bool Saturator::run(const RulePlan& rule, const Plan& plan) {
  if (rule.only_present && is_kept(plan.rule->heads[0].predicate)) return false;
  running_ = &rule;
  watchdog_.running_rule = rule.rule;
  RuleStats& stats = stats_[rule.rule];
  const RuleMeter meter(stats, machine_, profile_);
  if (rule.only_present && joins_.suits(plan)) {
    joins_.join(plan, best_rows_of(plan.rule->heads[0].predicate), *this, stats);
    return false;
  }
  const bool found = machine_.run(plan, *this);
  stats.matches += found ? 1 : 0;
  return found;
}

bool Saturator::take(const Plan& plan, Word* solutions, std::size_t count) {
  const Rule& rule = *plan.rule;
  if (running_->section == RulePlan::Section::Keep) {
    for (std::size_t i = 0; i < count; ++i)
      heads_.keep(*running_, solutions + i * plan.outputs.size());
    return false;
  }
  stats_[running_->rule].matches += count;
  if (running_->only_present) {
    derive(rule.heads[0].predicate, solutions, count);
    return false;
  }
  for (const Word* row = solutions; count > 0; --count, row += plan.outputs.size()) {
    if (rule.form == Rule::Form::Or) {
      heads_.add_choice(running_->rule, row);
    } else if (rule.form == Rule::Form::Revise) {
      heads_.add_revision(running_->rule, row);
    } else if (row[0] == moment_) {
      derive(rule.heads[0].predicate, row, 1);
    } else {
      heads_.add_future_fact(rule.heads[0].predicate, row);
      ++stats_[running_->rule].derived;
    }
  }
  return false;
}

void Saturator::derive(PredicateId predicate, const Word* rows, std::size_t count) {
  if (relation_of(predicate).is_ahead) return;  // It is kept, and has these rows already.
  RowLog& log = grow(predicate).log;
  std::size_t added = 0;
  if (BestRows* best = best_rows_of(predicate); best == nullptr) {
    const std::size_t before = log.size();
    log.insert_all(rows, count);
    added = log.size() - before;
    derived_ += is_counted(predicate) ? added : 0;
  } else if (!is_kept(predicate) && count > 0) {
    if (best->size() == 0) improving_.push_back(predicate);
    added = best->offer(rows, count);
  }
  stats_[running_->rule].derived += added;
  if (watchdog_.recursion) {
    watchdog_.recursion->facts += added;
    watchdog_.check(*watchdog_.recursion);
  }
}

Saturator::Mark Saturator::mark() {
  const Mark mark{marked_sizes_.size(), touched_.size(), next_rule_, stratum_};
  for (const PredicateId predicate : touched_) {
    marked_sizes_.push_back(relation_of(predicate).log.size());
    marked_sizes_.push_back(relation_of(predicate).excluded.size());
  }
  return mark;
}

void Saturator::restore(const Mark& mark) {
  VARVE_ASSERT(mark.sizes + 2 * mark.touched <= marked_sizes_.size());
  // A relation that was first touched after the mark stays touched, and its rules stay awake. That
  // does no harm, since it is empty again and they find nothing.
  for (std::size_t i = 0; i < touched_.size(); ++i) {
    Relation& relation = relation_of(touched_[i]);
    const bool marked = i < mark.touched;
    relation.truncate(marked ? marked_sizes_[mark.sizes + 2 * i] : relation.log.sealed());
    const std::size_t excluded = marked ? marked_sizes_[mark.sizes + 2 * i + 1] : 0;
    if (excluded < relation.excluded.size()) relation.excluded.truncate(excluded);
  }
  marked_sizes_.resize(mark.sizes);
  forget_best();
  grown_.clear();
  next_rule_ = mark.next_rule;
  stratum_ = mark.stratum;
  unchecked_ = false;
  // What a dead branch cost says nothing about whether the recursion ends.
  if (watchdog_.recursion) watchdog_.recursion->steps = watchdog_.recursion->facts = 0;
}

void Saturator::finish(bool keep) {
  for (const PredicateId predicate : touched_) {
    Relation& relation = relation_of(predicate);
    if (!keep) relation.truncate(relation.log.sealed());
    if (is_kept(predicate)) relation.flushed = relation.log.size();
    if (relation.excluded.size() > 0) relation.excluded.clear();
    relation.seal();
    relation.touched = false;
  }
  touched_.clear();
  grown_.clear();
  marked_sizes_.clear();
  forget_best();
  watchdog_.recursion.reset();
}

}  // namespace varve
