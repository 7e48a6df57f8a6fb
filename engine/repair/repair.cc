#include "engine/repair/repair.h"

#include <algorithm>

#include "engine/state/time_points.h"
#include "storage/base/assert.h"

namespace varve {
namespace {

constexpr std::size_t kBytesForEachTask = 320;
constexpr std::size_t kBytesForEachChange = 400;
constexpr std::size_t kLeastBudget = 4 << 20;

}  // namespace

Repair::Repair(const Transaction& txn, const RunOptions& run, Watchdog::Clock::time_point start)
    : ledger_(txn.ledger),
      layout_(txn.ledger.bulk_layout()),
      program_(layout_.program()),
      budget_(std::max(txn.options.memory / 2, kLeastBudget)),
      influences_(program_),
      strata_(strata_of(program_)),
      watchdog_(
          program_, txn.options, run, [] { return 0; }, [](Watchdog::Clock::time_point) {}, start),
      cost_limit_(ledger_, ledger_.state.repair_from),
      before_(ledger_, pool_, budget_, [this] { poll(); }),
      after_(ledger_, pool_, budget_, [this] { poll(); }),
      task_finder_(influences_, before_, txn.threads),
      queue_(layout_, influences_, task_finder_, ledger_.history.begins, ledger_.bulk.next),
      waiting_(ledger_, pool_, changes_) {
  watchdog_.running_rule = SIZE_MAX;
  for (std::size_t number = 0; number < program_.rules.size(); ++number) {
    const std::vector<Head>& heads = program_.rules[number].heads;
    if (!heads.empty() && !heads[0].present) later_rules_.push_back(number);
  }
}

void Repair::follow(const Amendment& inputs) {
  VARVE_ASSERT(moment() == kBeforeAll);
  const Watchdog::OnDuty on_duty(watchdog_);
  std::vector<std::pair<Ground, bool>> changed;
  for (const bool holds : {true, false}) {
    for (const auto& [table, encoded] : holds ? inputs.added : inputs.removed) {
      Ground fact{layout_.predicate_of(table)};
      fact.row.resize(schema(fact.predicate).width());
      decode_row(schema(fact.predicate), encoded, pool_, fact.row.data());
      before_.change(fact.predicate, encoded, fact.row.data(), !holds);
      changed.emplace_back(std::move(fact), holds);
    }
  }
  // In time order, so that those are spared which lie beyond where it has to give up.
  std::ranges::stable_sort(changed, {}, [&](const auto& change) {
    return schema(change.first.predicate).timed ? Moment{change.first.row[0]} : kStaticMoment;
  });
  for (const auto& [fact, holds] : changed) queue_.pass_on(fact, holds);
  try {
    run_queue();
  } catch (const GivenUp&) {
    queue_.end = std::min(queue_.end, moment());
  } catch (const Error& error) {
    const bool is_of_rule =
        error.kind() == Error::Kind::Evaluation || error.kind() == Error::Kind::Limit;
    if (!is_of_rule || watchdog_.has_timed_out()) throw;
    queue_.end = std::min(queue_.end, moment());
  }
}

void Repair::run_queue() {
  Moment first = kAfterAll;
  while (std::optional<TaskQueue::Work> next = queue_.pop()) {
    TaskQueue::Work& work = *next;
    first = std::min(first, moment());
    if (CostLimit::way() == CostLimit::Way::Midway && moment() > first) throw GivenUp();
    if (is_time(moment())) waiting_.forget_before(static_cast<Word>(moment()));
    if (before_.memory() + after_.memory() > budget_ / 2) {
      before_.forget();
      after_.forget();
    }
    poll();
    if (stage() == TaskQueue::kClock) {
      decide_clock();
    } else if (stage() == TaskQueue::kAfterStrata) {
      run_tasks(work, false);
      decide_future(work.possible);
    } else {
      const Stratum& stratum = strata_.at(stage());
      run_tasks(work, stratum.needs_fixpoint());
      decide_stratum(stratum, work.possible);
    }
  }
  VARVE_ASSERT(queue_.pending == 0 || gave_up_at());
}

void Repair::poll() {
  if (++polls_ % 16 == 0) watchdog_.poll();
  const std::size_t changed = changes_.added.size() + changes_.removed.size();
  const std::uint64_t spent = before_.cost() + after_.cost() + task_finder_.cost() +
                              waiting_.cost() + changed * cost::kChange +
                              queue_.pending * 2 * cost::kTask;
  if (!cost_limit_.covers(spent)) throw GivenUp();
  if (polls_ % 16 != 0) return;
  const std::size_t memory = before_.memory() + after_.memory() - pool_.memory() +
                             queue_.pending * kBytesForEachTask + changed * kBytesForEachChange;
  if (memory > budget_) throw GivenUp();
}

/// Those that lie at the current moment, or after the strata those that lie later.
std::set<Ground> Repair::heads_in(View& view, std::size_t rule, const Fixed& fixed) {
  const Rows rows = view.run(rule, fixed, moment());
  std::set<Ground> heads;
  for (std::size_t i = 0, count = rows.size(); i < count; ++i) {
    const PredicateId predicate = program_.rules[rule].heads[0].predicate;
    const bool is_later = schema(predicate).timed && rows[i][0] != moment();
    if (is_later == (stage() == TaskQueue::kAfterStrata))
      heads.insert({predicate, {rows[i], rows[i + 1]}});
    if (i % 1024 == 1023) poll();
  }
  return heads;
}

void Repair::run_tasks(TaskQueue::Work& work, bool is_recursive) {
  for (const auto& [rule, tasks] : work.tasks) {
    for (const auto& [fixed, effect] : tasks) {
      --queue_.pending;
      std::set<Ground> was;
      std::set<Ground> is;
      if ((effect & TaskQueue::kLoses) != 0 && !program_.rules[rule].heads.empty())
        was = heads_in(before_, rule, fixed);
      if ((effect & TaskQueue::kGains) != 0) is = heads_in(after_, rule, fixed);
      // What both give is unchanged. But under recursion the new derivation may be circular, and
      // a waiting fact may need this moment as its first origin.
      if (!is_recursive) {
        std::erase_if(was, [&](const Ground& head) {
          return stage() == TaskQueue::kAfterStrata ? is.contains(head) : is.erase(head) > 0;
        });
      }
      work.possible.lost.merge(was);
      work.possible.gained.merge(is);
      poll();
    }
  }
}

std::optional<Fixed> Repair::fixed_to_derive(std::size_t rule, const Ground& fact) const {
  if (program_.rules[rule].heads[0].predicate != fact.predicate) return std::nullopt;
  Known known;
  for (std::size_t slot = 1; slot < fact.row.size(); ++slot)
    known.emplace_back(slot, fact.row[slot]);
  return fixed_by_head(program_, rule, known);
}

/// Leaves the facts that none of these rules derives at the current moment.
void Repair::drop_derivable(std::set<Ground>& facts, const std::vector<std::size_t>& rules) {
  for (const std::size_t number : rules) {
    const Rule& rule = program_.rules[number];
    if (rule.driver.has_value() != is_time(moment())) continue;
    std::set<Fixed> questions;
    for (const Ground& fact : facts) {
      if (std::optional<Fixed> fixed = fixed_to_derive(number, fact))
        questions.insert(std::move(*fixed));
    }
    if (questions.size() > TaskQueue::kMostTasksAtOneTime && rule.driver) questions = {{}};
    for (const Fixed& fixed : questions) {
      const Rows rows = after_.run(number, fixed, moment());
      for (std::size_t i = 0, count = rows.size(); i < count; ++i) {
        facts.erase({rule.heads[0].predicate, {rows[i], rows[i + 1]}});
      }
      poll();
    }
  }
}

/// Whether the program states it, or for a timed fact of the current moment whether it has waited.
bool Repair::is_given(const Ground& fact) {
  if (schema(fact.predicate).timed && fact.row[0] == moment())
    return waiting_.due_at(fact.row[0]).contains(fact);
  return !is_time(moment()) &&
         std::ranges::binary_search(program_.predicates[fact.predicate].facts,
                                    encode_row(schema(fact.predicate), fact.row.data()));
}

std::vector<Ground> Repair::given_facts(const Stratum& stratum) {
  std::vector<Ground> given;
  for (const PredicateId p : stratum.predicates) {
    if (is_time(moment())) {
      for (const auto& [fact, origins] : waiting_.due_at(static_cast<Word>(moment()))) {
        if (fact.predicate == p) given.push_back(fact);
      }
      continue;
    }
    for (const std::string& encoded : program_.predicates[p].facts) {
      Ground& fact = given.emplace_back(Ground{p, std::vector<Word>(schema(p).width())});
      decode_row(schema(p), encoded, pool_, fact.row.data());
    }
  }
  return given;
}

void Repair::decide_stratum(const Stratum& stratum, PossibleChanges& possible) {
  if (stratum.needs_fixpoint()) {
    const bool derives_again = !possible.lost.empty() || stratum.improves;
    const std::vector<Ground> given = derives_again ? given_facts(stratum) : std::vector<Ground>();
    Fixpoint fixpoint(after_, task_finder_, stratum, moment());
    for (const auto& [fact, holds] : fixpoint.decide(possible, given)) set(fact, holds);
    return;
  }
  std::erase_if(possible.lost,
                [&](const Ground& fact) { return is_given(fact) || !after_.holds(fact); });
  std::erase_if(possible.gained, [&](const Ground& fact) { return after_.holds(fact); });
  drop_derivable(possible.lost, stratum.rules);
  for (const Ground& fact : possible.lost) set(fact, false);
  for (const Ground& fact : possible.gained) set(fact, true);
}

void Repair::decide_future(PossibleChanges& possible) {
  std::erase_if(possible.lost, [&](const Ground& fact) {
    return possible.gained.contains(fact) || is_given(fact);
  });
  drop_derivable(possible.lost, later_rules_);
  for (const bool holds : {false, true}) {
    for (const Ground& fact : holds ? possible.gained : possible.lost) {
      if (layout_.lead(fact.predicate) == 0) {
        set_waiting(fact, holds);
      } else if (after_.holds(fact) != holds) {
        set(fact, holds);
      }
    }
  }
}

/// Notes that the current moment derives a waiting fact, or no longer does. Whether the fact then
/// holds is decided when its time comes.
void Repair::set_waiting(const Ground& fact, bool derives) {
  if (!(derives ? waiting_.add(fact, moment()) : waiting_.remove(fact, moment()))) return;
  queue_.work_at({fact.row[0], TaskQueue::kClock});
  if (auto* work = queue_.work_at({fact.row[0], program_.predicates[fact.predicate].stratum}))
    (derives ? work->possible.gained : work->possible.lost).insert(fact);
  if (derives) return;
  // Later moments that derive it too may never have been stored.
  for (const std::size_t rule : later_rules_) {
    const std::optional<Fixed> fixed = fixed_to_derive(rule, fact);
    if (!fixed || !program_.rules[rule].driver) continue;
    const std::optional<__int128_t> lead = influences_.most_lead(rule);
    const Moment first = std::max(moment() + 1, lead ? fact.row[0] - *lead : kBeforeAll);
    queue_.add_tasks(rule, *fixed, times_between(first, std::min<Moment>(fact.row[0], queue_.end)),
                     lead.has_value(), TaskQueue::kGains);
  }
}

void Repair::decide_clock() {
  const auto time = static_cast<Word>(moment());
  bool exists = false;
  for (PredicateId p = kFirstDeclared; !exists && p < program_.predicates.size(); ++p) {
    exists = makes_time_points(layout_, p) &&
             outermost_time(after_.source(p), layout_.primary(p), false, {time, time});
  }
  exists = exists || !waiting_.due_at(time).empty();
  const bool existed = after_.holds({kNow, {time}});

  const bool has_steps = program_.stores_steps || !influences_.of(kStep).empty();
  const auto nearest = [&](const View& view, bool backward, TimeRange times) {
    return has_steps ? outermost_time(view.source(kNow), layout_.primary(kNow), backward, times)
                     : std::nullopt;
  };
  // The facts that the time had are withdrawn, unless it has them again.
  std::map<Ground, bool> facts;
  for (const bool holds : {false, true}) {
    if (!(holds ? exists : existed)) continue;
    const auto previous = nearest(holds ? after_ : before_, true, times_between(kMinTime, time));
    make_time_point_facts({&time, 1}, previous, has_steps,
                          [&](PredicateId p, const Word* row, auto) {
                            facts[{p, {row, row + schema(p).width()}}] = holds;
                          });
  }
  for (const auto& [fact, holds] : facts) {
    if (after_.holds(fact) != holds) set(fact, holds);
  }
  if (exists == existed) return;
  // The next time point now steps from another one.
  if (const auto next = nearest(before_, false, times_between(moment() + 1, queue_.end)))
    queue_.work_at({*next, TaskQueue::kClock});
}

void Repair::set(const Ground& fact, bool holds) {
  // Rules have read all that lies before the current moment as final.
  VARVE_ASSERT(!schema(fact.predicate).timed || fact.row[0] >= moment());
  VARVE_AUDIT(after_.holds(fact) != holds);
  std::string encoded = encode_row(schema(fact.predicate), fact.row.data());
  after_.change(fact.predicate, encoded, fact.row.data(), holds);
  (holds ? changes_.added : changes_.removed)
      .emplace(layout_.primary(fact.predicate).id, std::move(encoded));
  queue_.pass_on(fact, holds);
  poll();
}

}  // namespace varve
