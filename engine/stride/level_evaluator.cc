#include "engine/stride/level_evaluator.h"

#include <absl/cleanup/cleanup.h>

#include <algorithm>
#include <utility>

#include "engine/state/time_points.h"
#include "storage/base/assert.h"
#include "storage/base/sizes.h"

namespace varve {

LevelEvaluator::LevelEvaluator(const ProgramPlan& plan, WorkingSet& facts, Waiting& waiting,
                               Schedule& schedule, Saturator& totals, Watchdog& watchdog,
                               ThreadPool& threads, const RunOptions& run)
    : plan_(plan),
      facts_(facts),
      waiting_(waiting),
      schedule_(schedule),
      totals_(totals),
      watchdog_(watchdog),
      threads_(threads),
      tasks_(threads, watchdog),
      profile_(run.profile),
      levels_(components_by_level(plan)),
      drivers_(plan.phase(kMinTime), facts),
      calendar_{.stored_items = Rows(Layout::waiting().schema->width())},
      stats_(plan.phase(kMinTime).rules.size()) {
  for (PredicateId p = 0; p < plan.program.predicates.size(); ++p) {
    if (plan.program.predicates[p].schema.timed) timed_.push_back(p);
    if (makes_time_points(facts.layout(), p)) calendar_.sources.push_back(p);
  }
  while (machines_.size() < threads.threads()) {
    Lane& lane = machines_.empty() ? facts.lanes.front() : facts.add_lane();
    machines_.emplace_back(facts, lane, [this] { stride_.value().poll(); });
  }
  for (const std::vector<Component>& level : levels_) {
    for (const Component& component : level) {
      if (component.kind == Component::Kind::Recursive) add_recursion(component, run);
    }
  }
  load_constants();
}

void LevelEvaluator::add_recursion(const Component& component, const RunOptions& run) {
  const auto add = [&] {
    return &evaluators_.emplace_back(plan_, component, facts_, waiting_, run, threads_);
  };
  Recursion& recursion = recursions_[&component] = {add()};
  if (threads_.threads() > 1) recursion.key = find_recursion_key(plan_, component);
  if (!recursion.key) return;
  const KeyIndex& timelines = facts_.indexes[*recursion.key->history_indexes.begin()].memory;
  for (std::size_t shard = 0; shard < timelines.shards(); ++shard)
    recursion.shards.push_back(
        &recursion.parts.emplace_back(add())->confine_to(*recursion.key, shard));
}

void LevelEvaluator::load_constants() {
  for (Machine& machine : machines_) machine.load(plan_.frame);
  for (RecursionEvaluator& recursion : evaluators_) recursion.saturator().load_constants();
  drivers_.load_constants(machines_.front());
}

bool LevelEvaluator::has_waiting_facts() const {
  return std::ranges::any_of(evaluators_,
                             [](const RecursionEvaluator& s) { return s.component().has_clock(); });
}

Stride& LevelEvaluator::begin(TimeRange times, const std::vector<bool>* kept,
                              std::size_t most_bytes, std::optional<Word> previous_time_point) {
  for (const PredicateId p : timed_) {
    Relation& relation = facts_.relations[p];
    VARVE_ASSERT(!relation.touched && relation.log.sealed() == relation.log.size());
    relation.stride_start = relation.log.size();
    // The rules have yet to read the stride's own rows, and the last few before them.
    if (plan_.program.predicates[p].input) facts_.allow_trimming(p, times.first);
  }
  for (Machine& machine : machines_) machine.present().clear();
  for (Lane& lane : facts_.lanes) lane.cache.begin_time_point();
  calendar_.stored_items.clear();
  calendar_.previous = previous_time_point;
  return stride_.emplace(times, kept, most_bytes, facts_.pool, tasks_);
}

bool LevelEvaluator::compute() try {
  std::vector<PredicateId> stored;
  for (const PredicateId p : timed_) {
    const bool is_kept = stride_.value().keeps(p) && plan_.scheduling[p].lead == 0;
    if (plan_.program.predicates[p].input || is_kept) stored.push_back(p);
  }
  reveal(stored);
  for (const std::vector<Component>& level : levels_) compute_level(level);
  return true;
} catch (const Stride::GivenUp&) {
  return false;
}

void LevelEvaluator::compute_level(const std::vector<Component>& level) {
  Stride& stride = stride_.value();
  const auto is_kept = [&](const Component& component) {
    return !component.predicates.empty() && stride.keeps(component.predicates[0]);
  };
  std::vector<StrideSlice> slices;
  for (const Component& component : level) {
    if (component.kind == Component::Kind::Recursive || is_kept(component)) continue;
    StrideSlice::cut(component, drivers_, threads_.threads(), slices);
  }

  // A task that cannot be divided comes early, so that the slices fill the time beside it.
  std::vector<std::function<void(std::size_t lane)>> shared;
  std::vector<std::function<void(std::size_t lane)>> solitary;
  const auto add = [&](const Component& component, const auto& task) {
    (component.solitary ? solitary : shared).emplace_back([&, task](std::size_t lane) {
      if (lane == 0 && !component.rules.empty()) {
        // Of a recursion's rules, one that computes new values is the likeliest to go on for long.
        const std::vector<RulePlan>& rules = plan_.phase(kMinTime).rules;
        watchdog_.running_rule = rules[std::ranges::max(component.rules, {}, [&](std::size_t i) {
                                   return rules[i].invents;
                                 })].rule;
      }
      task(lane);
    });
  };
  std::vector<const Recursion*> divided;
  for (const Component& component : level) {
    if (component.kind == Component::Kind::Clock) {
      add(component, [&](std::size_t) {
        make_time_point_facts(times_in(facts_, calendar_.sources), calendar_.previous,
                              plan_.is_read(kStep), std::bind_front(&LevelEvaluator::append, this));
      });
    } else if (component.kind == Component::Kind::Recursive && !is_kept(component)) {
      const Recursion& recursion = recursions_.at(&component);
      const bool is_divided = recursion.key && is_worth_threads_ &&
                              std::ranges::none_of(component.predicates,
                                                   [&](PredicateId p) { return stride.keeps(p); });
      if (is_divided) divided.push_back(&recursion);
      for (RecursionEvaluator* part : is_divided ? recursion.parts : std::vector{recursion.whole})
        add(component, [&, part](std::size_t) { part->run(stride, calendar_); });
    }
  }
  for (StrideSlice& slice : slices) {
    add(slice.component(), [&](std::size_t lane) {
      slice.run(plan_, facts_.layout(), drivers_, machines_[lane], stride, profile_);
    });
  }
  if (!is_worth_threads_)
    std::ranges::move(std::exchange(shared, {}), std::back_inserter(solitary));
  {
    const absl::Cleanup account = [&] {
      for (const StrideSlice& slice : slices) slice.report_to(stats_);
    };
    tasks_.for_each(shared.size(), [&](std::size_t i, std::size_t lane) { shared[i](lane); });
    tasks_.for_each(1, [&](std::size_t, std::size_t) {
      for (const auto& task : solitary) task(0);
    });
  }

  for (const Recursion* recursion : divided) RecursionShard::merge(recursion->shards);
  for (const StrideSlice& slice : slices) {
    const Rows& rows = slice.rows();
    if (!rows.empty()) append(slice.component().predicates[0], rows[0], rows.size());
  }
  std::vector<PredicateId> derived;
  for (const Component& component : level) {
    for (const PredicateId p : component.predicates) {
      if (plan_.scheduling[p].lead > 0) deliver_scheduled(p);
      if (!facts_.relations[p].is_ahead) derived.push_back(p);
    }
  }
  reveal(derived);
}

void LevelEvaluator::append(PredicateId predicate, const Word* rows, std::size_t count) {
  Schedule::Queue* queue = schedule_.queue_of(predicate);
  (queue != nullptr ? queue->rows : facts_.relations[predicate].log).append(rows, count);
}

void LevelEvaluator::deliver_scheduled(PredicateId predicate) {
  Schedule::Queue& queue = *schedule_.queue_of(predicate);
  const std::size_t end = queue.due_through(stride_.value().times.last);
  facts_.relations[predicate].log.append(queue.rows[queue.delivered], end - queue.delivered);
  queue.delivered = end;
}

void LevelEvaluator::reveal(std::span<const PredicateId> predicates) {
  facts_.reveal(predicates, threads_);
  for (const PredicateId p : predicates) {
    Relation& relation = facts_.relations[p];
    relation.is_ahead = true;
    is_worth_threads_ |= relation.log.size() - relation.stride_start >= sizes.slice;
    drivers_.deal_out(p);
  }
}

/// Of a stride that is undone only the time counts, since its facts will be derived again.
void LevelEvaluator::credit(bool keep) {
  for (RecursionEvaluator& recursion : evaluators_) {
    for (const std::size_t rule : recursion.component().rules)
      stats_[rule] += recursion.saturator().take_stats(plan_.phase(kMinTime).rules[rule].rule);
  }
  for (std::size_t rule = 0; rule < stats_.size(); ++rule) {
    const RuleStats stats = std::exchange(stats_[rule], {});
    totals_.credit(plan_.phase(kMinTime).rules[rule].rule,
                   keep ? stats : RuleStats{.time = stats.time});
  }
}

void LevelEvaluator::finish(bool keep) {
  const Stride& stride = stride_.value();
  credit(keep);
  for (const auto& [component, recursion] : recursions_) {
    for (RecursionShard* shard : recursion.shards) shard->undo();
  }
  for (const PredicateId p : timed_) {
    Relation& relation = facts_.relations[p];
    const bool is_input = plan_.program.predicates[p].input;
    if (!keep) {
      relation.truncate(relation.stride_start);
    } else if (stride.keeps(p)) {
      relation.flushed = relation.log.size();
    } else if (p >= kFirstDeclared && p < plan_.program.end_of_declared() && !is_input) {
      totals_.credit_derived(relation.log.size() - relation.stride_start);
    }
    relation.seal();
    relation.is_ahead = false;
    if (is_input) facts_.allow_trimming(p, kAfterAll);
  }
  if (!keep) {
    facts_.forget_windows_from(stride.times.first);
    waiting_.undo_from(stride.times.first);
    schedule_.undo_from(stride.times.first);
  }
  schedule_.seal();
  facts_.drop_views();
  is_worth_threads_ = false;
}

}  // namespace varve
