#include "engine/repair/task_queue.h"

#include "engine/repair/cost_limit.h"
#include "engine/state/time_points.h"

namespace varve {

std::optional<TaskQueue::Work> TaskQueue::pop() {
  if (work_.empty() || work_.begin()->first.first >= end) return std::nullopt;
  auto next = work_.extract(work_.begin());
  place_ = next.key();
  return std::move(next.mapped());
}

void TaskQueue::pass_on(const Ground& fact, bool holds) {
  const bool timed = program_.predicates[fact.predicate].schema.timed;
  if (timed && fact.row[0] >= end) return;
  if (makes_time_points(layout_, fact.predicate)) work_at({fact.row[0], kClock});
  for (const Influence& influence : influences_.of(fact.predicate)) {
    const std::optional<Fixed> values = finder_.match(*influence.atom, fact.row.data());
    if (!values) continue;
    Fixed fixed;
    for (const VariableId variable : influence.fixes)
      fix(fixed, variable, value_in(*values, variable).value());
    const Effect effect = !influence.is_plain ? kEither : holds ? kGains : kLoses;
    if (!program_.rules[influence.rule].driver) {
      add_task(influence.rule, kStaticMoment, fixed, effect);
      continue;
    }
    const TimeRange open = times_between(begins_, end);
    try {
      const TimeRange times = finder_.reach(influence, fact.row.data(), *values, open);
      add_tasks(influence.rule, fixed, times, influence.most_delay || times.last < open.last,
                effect);
    } catch (const GivenUp&) {
      // Some tasks may be missing from where the fact's influence begins.
      end = std::min(end, timed ? fact.row[0] : Moment{kMinTime});
    }
  }
}

void TaskQueue::add_tasks(std::size_t rule, const Fixed& fixed, TimeRange times, bool is_window,
                          Effect effect) {
  finder_.find_times(rule, fixed, times, is_window,
                     [&](Moment moment, const Fixed& all) { add_task(rule, moment, all, effect); });
}

void TaskQueue::add_task(std::size_t number, Moment moment, const Fixed& fixed, Effect effect) {
  const Rule& rule = program_.rules[number];
  const auto add_at = [&](std::size_t stage) {
    Work* work = work_at({moment, stage});
    if (work == nullptr) return;
    std::map<Fixed, std::uint8_t>& tasks = work->tasks[number];
    pending -= tasks.size();
    const bool has_all = tasks.contains({}) && tasks.at({}) == kEither;
    if (has_all || (tasks.size() >= kMostTasksAtOneTime && is_time(moment))) {
      tasks = {{{}, kEither}};
    } else {
      tasks[fixed] |= effect;
    }
    pending += tasks.size();
  };
  // A head that may lie at the rule time or later is looked at for each.
  const Head* head = rule.heads.empty() ? nullptr : rule.heads.data();
  if (head != nullptr && !head->future) add_at(program_.predicates[head->predicate].stratum);
  if (head == nullptr || !head->present) add_at(kAfterStrata);
}

}  // namespace varve
