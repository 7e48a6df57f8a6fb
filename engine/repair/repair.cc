#include "engine/repair/repair.h"
#include "engine/state/time_points.h"
#include "storage/base/assert.h"

#include <algorithm>

namespace varve {
namespace {

/// With more for one rule at one time, it is applied once to all the facts of that time.
constexpr std::size_t kMostTasksAtOneTime = 32;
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
      runner_(layout_, before_, after_),
      task_finder_(layout_, influences_, before_, pool_, txn.threads, [this] { poll(); }),
      waiting_(ledger_, pool_),
      end_(ledger_.bulk_position().next) {
  watchdog_.running_rule = SIZE_MAX;
  for (std::size_t number = 0; number < program_.rules.size(); ++number) {
    const std::vector<Head>& heads = program_.rules[number].heads;
    if (!heads.empty() && !heads[0].present) later_rules_.push_back(number);
  }
}

void Repair::follow(const Amendment& inputs) {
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
  for (const auto& [fact, holds] : changed) pass_on(fact, holds);
  try {
    run_agenda();
  } catch (const GivenUp&) {
    end_ = std::min(end_, place_.first);
  } catch (const Error& error) {
    const bool is_of_rule =
        error.kind() == Error::Kind::Evaluation || error.kind() == Error::Kind::Limit;
    if (!is_of_rule || watchdog_.has_timed_out()) throw;
    end_ = std::min(end_, place_.first);
  }
}

void Repair::run_agenda() {
  const Moment first = agenda_.empty() ? kAfterAll : agenda_.begin()->first.first;
  while (!agenda_.empty() && agenda_.begin()->first.first < end_) {
    auto next = agenda_.extract(agenda_.begin());
    place_ = next.key();
    Work& work = next.mapped();
    if (CostLimit::way() == CostLimit::Way::Midway && place_.first > first) throw GivenUp();
    if (is_time(place_.first)) waiting_.forget_before(static_cast<Word>(place_.first));
    if (before_.memory() + after_.memory() > budget_ / 2) {
      before_.forget();
      after_.forget();
    }
    poll();
    if (place_.second == kClock) {
      decide_clock();
    } else if (place_.second == kAfterStrata) {
      run_tasks(work, false);
      decide_future(work.possible);
    } else {
      const Stratum& stratum = strata_.at(place_.second);
      run_tasks(work, stratum.needs_fixpoint());
      decide_stratum(stratum, work.possible);
    }
  }
}

void Repair::poll() {
  if (++polls_ % 16 == 0) watchdog_.poll();
  std::uint64_t spent = before_.cost() + after_.cost() + task_finder_.cost() + waiting_.cost() +
                        facts_changed_ * cost::kChange + tasks_ * 2 * cost::kTask;
  for (const auto& [predicate, finder] : finders_) spent += finder.seeks() * cost::kSeek;
  if (!cost_limit_.covers(spent)) throw GivenUp();
  if (polls_ % 16 != 0) return;
  const std::size_t memory = before_.memory() + after_.memory() - pool_.memory() +
                             tasks_ * kBytesForEachTask + facts_changed_ * kBytesForEachChange;
  if (memory > budget_) throw GivenUp();
}

/// Null if that place is done with, or is left to the run.
Repair::Work* Repair::work_at(Place place) {
  return place <= place_ || place.first >= end_ ? nullptr : &agenda_[place];
}

void Repair::pass_on(const Ground& fact, bool holds) {
  const bool timed = schema(fact.predicate).timed;
  if (timed && fact.row[0] >= end_) return;
  if (makes_time_points(layout_, fact.predicate)) work_at({fact.row[0], kClock});
  for (const Influence& influence : influences_.of(fact.predicate)) {
    const std::optional<Fixed> values = task_finder_.match(*influence.atom, fact.row.data());
    if (!values) continue;
    Fixed fixed;
    for (const VariableId variable : influence.fixes)
      fix(fixed, variable, value_in(*values, variable).value());
    const Effect effect = !influence.is_plain ? kEither : holds ? kGains : kLoses;
    if (!program_.rules[influence.rule].driver) {
      add_task(influence.rule, kStaticMoment, fixed, effect);
      continue;
    }
    const TimeRange open = times_between(kMinTime, end_);
    try {
      const TimeRange times = task_finder_.reach(influence, fact.row.data(), *values, open);
      add_tasks(influence.rule, fixed, times, influence.most_delay || times.last < open.last,
                effect);
    } catch (const GivenUp&) {
      // Some tasks may be missing from where the fact's influence begins.
      end_ = std::min(end_, timed ? fact.row[0] : Moment{kMinTime});
    }
  }
}

void Repair::add_tasks(std::size_t rule, const Fixed& fixed, TimeRange times, bool is_window,
                       Effect effect) {
  task_finder_.find_times(rule, fixed, times, is_window, [&](Moment moment, const Fixed& all) {
    add_task(rule, moment, all, effect);
  });
}

void Repair::add_task(std::size_t number, Moment moment, const Fixed& fixed, Effect effect) {
  const Rule& rule = program_.rules[number];
  const auto add_at = [&](std::size_t stage) {
    Work* work = work_at({moment, stage});
    if (work == nullptr) return;
    std::map<Fixed, std::uint8_t>& tasks = work->tasks[number];
    tasks_ -= tasks.size();
    const bool has_all = tasks.contains({}) && tasks.at({}) == kEither;
    if (has_all || (tasks.size() >= kMostTasksAtOneTime && is_time(moment))) {
      tasks = {{{}, kEither}};
    } else {
      tasks[fixed] |= effect;
    }
    tasks_ += tasks.size();
  };
  // A head that may lie at the rule time or later is looked at for each.
  const Head* head = rule.heads.empty() ? nullptr : rule.heads.data();
  if (head != nullptr && !head->future) add_at(program_.predicates[head->predicate].stratum);
  if (head == nullptr || !head->present) add_at(kAfterStrata);
}

void Repair::run_tasks(Work& work, bool is_recursive) {
  const Moment moment = place_.first;
  for (const auto& [number, tasks] : work.tasks) {
    const Rule& rule = program_.rules[number];
    const PredicateId predicate = rule.heads.empty() ? kNow : rule.heads[0].predicate;
    const auto heads_in = [&, rule_number = number](View& view, const Fixed& fixed) {
      Rows rows(schema(predicate).width());
      if (runner_.run(view, rule_number, fixed, moment, rows)) throw GivenUp();
      std::set<Ground> heads;
      for (std::size_t i = 0, count = rows.size(); i < count; ++i) {
        const bool is_later = schema(predicate).timed && rows[i][0] != moment;
        if (is_later == (place_.second == kAfterStrata))
          heads.insert({predicate, {rows[i], rows[i + 1]}});
        if (i % 1024 == 1023) poll();
      }
      return heads;
    };
    for (const auto& [fixed, effect] : tasks) {
      --tasks_;
      const bool may_lose = (effect & kLoses) != 0 && !rule.heads.empty();
      std::set<Ground> was = may_lose ? heads_in(before_, fixed) : std::set<Ground>();
      std::set<Ground> is = (effect & kGains) != 0 ? heads_in(after_, fixed) : std::set<Ground>();
      // What both give is unchanged. But under recursion the new derivation may be circular, and
      // a waiting fact may need this moment as its first origin.
      if (!is_recursive) {
        std::erase_if(was, [&](const Ground& head) {
          return place_.second == kAfterStrata ? is.contains(head) : is.erase(head) > 0;
        });
      }
      work.possible.lost.merge(was);
      work.possible.gained.merge(is);
      poll();
    }
  }
}

std::optional<Fixed> Repair::fixed_by_head(std::size_t rule, const Ground& fact) const {
  const Head& head = program_.rules[rule].heads[0];
  if (head.predicate != fact.predicate) return std::nullopt;
  const Schema& columns = schema(fact.predicate);
  Fixed fixed;
  for (std::size_t slot = 1; slot < columns.width(); ++slot) {
    const Expr& argument = head.arguments[slot - columns.slot(0)];
    if (argument.form == Expr::Form::Variable && !fix(fixed, argument.variable, fact.row[slot]))
      return std::nullopt;
  }
  return fixed;
}

/// Leaves the facts that none of these rules derives at the current moment.
void Repair::drop_derivable(std::set<Ground>& facts, const std::vector<std::size_t>& rules) {
  for (const std::size_t number : rules) {
    const Rule& rule = program_.rules[number];
    if (rule.driver.has_value() != is_time(place_.first)) continue;
    std::set<Fixed> questions;
    for (const Ground& fact : facts) {
      if (std::optional<Fixed> fixed = fixed_by_head(number, fact))
        questions.insert(std::move(*fixed));
    }
    if (questions.size() > kMostTasksAtOneTime && rule.driver) questions = {{}};
    for (const Fixed& fixed : questions) {
      Rows rows(schema(rule.heads[0].predicate).width());
      runner_.run(after_, number, fixed, place_.first, rows);
      for (std::size_t i = 0, count = rows.size(); i < count; ++i) {
        facts.erase({rule.heads[0].predicate, {rows[i], rows[i + 1]}});
      }
      poll();
    }
  }
}

/// Whether the program states it, or for a timed fact of the current moment whether it has waited.
bool Repair::is_given(const Ground& fact) {
  if (schema(fact.predicate).timed && fact.row[0] == place_.first)
    return waiting_.due_at(fact.row[0]).contains(fact);
  return !is_time(place_.first) &&
         std::ranges::binary_search(program_.predicates[fact.predicate].facts,
                                    encode_row(schema(fact.predicate), fact.row.data()));
}

std::vector<Ground> Repair::given_facts(const Stratum& stratum) {
  std::vector<Ground> given;
  for (const PredicateId p : stratum.predicates) {
    if (is_time(place_.first)) {
      for (const auto& [fact, origins] : waiting_.due_at(static_cast<Word>(place_.first))) {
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
    const Fixpoint::Tools tools{
        layout_,           runner_, after_,
        task_finder_,      pool_,   [this](const Ground& fact) { return holds(fact); },
        [this] { poll(); }};
    FactChanges changes =
        Fixpoint(tools, stratum, place_.first)
            .decide(possible, possible.lost.empty() && !stratum.improves ? std::vector<Ground>()
                                                                         : given_facts(stratum));
    for (const auto& [fact, now_holds] : changes) set(fact, now_holds);
    return;
  }
  std::erase_if(possible.lost, [&](const Ground& fact) { return is_given(fact) || !holds(fact); });
  std::erase_if(possible.gained, [&](const Ground& fact) { return holds(fact); });
  drop_derivable(possible.lost, stratum.rules);
  for (const Ground& fact : possible.lost) set(fact, false);
  for (const Ground& fact : possible.gained) set(fact, true);
}

void Repair::decide_future(PossibleChanges& possible) {
  std::erase_if(possible.lost, [&](const Ground& fact) {
    return possible.gained.contains(fact) || is_given(fact);
  });
  drop_derivable(possible.lost, later_rules_);
  for (const Ground& fact : possible.lost) {
    if (layout_.lead(fact.predicate) == 0) {
      lose_waiting(fact);
    } else if (holds(fact)) {
      set(fact, false);
    }
  }
  for (const Ground& fact : possible.gained) {
    if (layout_.lead(fact.predicate) == 0) {
      gain_waiting(fact);
    } else if (!holds(fact)) {
      set(fact, true);
    }
  }
}

void Repair::gain_waiting(const Ground& fact) {
  const WaitingItems::Origins& due = waiting_.due_at(fact.row[0]);
  if (const auto known = due.find(fact);
      known != due.end() && *known->second.begin() <= place_.first)
    return;
  waiting_.add(fact, place_.first, changes_);
  ++facts_changed_;
  work_at({fact.row[0], kClock});
  if (Work* work = work_at({fact.row[0], program_.predicates[fact.predicate].stratum})) {
    work->possible.gained.insert(fact);
  }
}

void Repair::lose_waiting(const Ground& fact) {
  const WaitingItems::Origins& due = waiting_.due_at(fact.row[0]);
  const auto known = due.find(fact);
  if (known == due.end() || !known->second.contains(place_.first)) return;
  const bool was_first = *known->second.begin() == place_.first;
  waiting_.remove(fact, place_.first, changes_);
  ++facts_changed_;
  if (!was_first) return;
  work_at({fact.row[0], kClock});
  if (Work* work = work_at({fact.row[0], program_.predicates[fact.predicate].stratum})) {
    work->possible.lost.insert(fact);
  }
  // Later moments that derive it too may never have been stored.
  for (const std::size_t rule : later_rules_) {
    const std::optional<Fixed> fixed = fixed_by_head(rule, fact);
    if (!fixed || !program_.rules[rule].driver) continue;
    const std::optional<__int128_t> lead = influences_.most_lead(rule);
    const Moment first = std::max(place_.first + 1, lead ? fact.row[0] - *lead : kBeforeAll);
    add_tasks(rule, *fixed, times_between(first, std::min<Moment>(fact.row[0], end_)),
              lead.has_value(), kGains);
  }
}

void Repair::decide_clock() {
  const auto time = static_cast<Word>(place_.first);
  bool exists = false;
  for (PredicateId p = kFirstDeclared; !exists && p < program_.predicates.size(); ++p) {
    exists = makes_time_points(layout_, p) &&
             outermost_time(after_.source(p), layout_.primary(p), false, {time, time});
  }
  exists = exists || !waiting_.due_at(time).empty();
  const bool existed = holds({kNow, {time}});

  const bool has_steps = program_.stores_steps || !influences_.of(kStep).empty();
  const auto nearest = [&](const View& view, bool backward, TimeRange times) {
    return has_steps ? outermost_time(view.source(kNow), layout_.primary(kNow), backward, times)
                     : std::nullopt;
  };
  const auto facts_in = [&](const View& view, bool is_time_point) {
    std::set<Ground> facts;
    if (!is_time_point) return facts;
    make_time_point_facts({&time, 1}, nearest(view, true, times_between(kMinTime, time)), has_steps,
                          [&](PredicateId p, const Word* row, std::size_t) {
                            facts.insert({p, {row, row + schema(p).width()}});
                          });
    return facts;
  };
  const std::set<Ground> was = facts_in(before_, existed);
  const std::set<Ground> is = facts_in(after_, exists);
  for (const Ground& fact : was) {
    if (!is.contains(fact) && holds(fact)) set(fact, false);
  }
  for (const Ground& fact : is) {
    if (!was.contains(fact) && !holds(fact)) set(fact, true);
  }
  if (exists == existed) return;
  // The next time point now steps from another one.
  if (const auto next = nearest(before_, false, times_between(place_.first + 1, end_)))
    work_at({*next, kClock});
}

bool Repair::holds(const Ground& fact) {
  const std::string encoded = encode_row(schema(fact.predicate), fact.row.data());
  if (const std::optional<bool> changed = after_.has_changed(fact.predicate, encoded))
    return *changed;
  const SegmentId segment = ledger_.bulk.segment_of(ledger_.bulk_path());
  return finders_
      .try_emplace(fact.predicate, ledger_.store(), segment, layout_.primary(fact.predicate))
      .first->second.contains(fact.row.data());
}

void Repair::set(const Ground& fact, bool holds) {
  VARVE_AUDIT(this->holds(fact) != holds);
  std::string encoded = encode_row(schema(fact.predicate), fact.row.data());
  after_.change(fact.predicate, encoded, fact.row.data(), holds);
  (holds ? changes_.added : changes_.removed)
      .emplace(layout_.primary(fact.predicate).id, std::move(encoded));
  ++facts_changed_;
  pass_on(fact, holds);
  poll();
}

}  // namespace varve
