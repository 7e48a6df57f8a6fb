#include "engine/write/run.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "engine/bulk/bulk_run.h"
#include "engine/entities/due_list.h"
#include "engine/entities/entity_run.h"
#include "engine/repair/repair.h"
#include "engine/repair/storing.h"
#include "engine/state/status.h"
#include "engine/write/indexes.h"
#include "engine/write/rewind.h"
#include "storage/value/dynamic.h"

namespace varve {
namespace {

using State = BulkRecord::State;

}  // namespace

void require_wall_clock(const CheckedProgram& program) {
  if (program.horizon_latest && program.time_type->kind == Kind::Time) return;
  throw Error(Error::Kind::Usage,
              "--wall-clock needs a program with `time timestamp.` and `horizon latest.`");
}

Moment clock_asked_by(const RunOptions& run, const CheckedProgram& program) {
  Pool unused;
  const Moment until = run.until ? from_value(program.time_type, *run.until, unused) : kBeforeAll;
  if (!run.wall_clock) return until;
  require_wall_clock(program);
  const auto present =
      std::chrono::floor<Duration>(std::chrono::system_clock::now()) - *run.wall_clock;
  return std::max<Moment>(until, present.time_since_epoch().count());
}

std::optional<Error> Reasoning::perform() {
  ledger_.state.stopped.clear();
  move_clock();
  std::optional<Error> stop;
  try {
    if (ledger_.state.repair_from != kAfterAll) repair();
  } catch (const Error& error) {
    if (!is_stop(error)) throw;
    stop = error;
  }
  resumed_after_ = outermost_time(ledger_.bulk_facts(kNow), ledger_.layout().primary(kNow), true);

  if (!stop) {
    stop = run_bulk();
    if (plans_.search) stop = run_entities(stop);
  }
  rewound_to_ = std::exchange(ledger_.state.rewound_to, kAfterAll);
  report_.withdrawn = std::exchange(ledger_.state.withdrawn, 0);
  if (stop) ledger_.state.stopped = stop->what();
  return stop;
}

void Reasoning::add_indexes() {
  for (const auto& [plan, specs] : badly_shared_) {
    if (specs.empty()) continue;
    memory_.reset();
    add_own_indexes(specs, *plan, txn_);
    ledger_.save(txn_.store);
    txn_.store.commit();
  }
}

RunReport Reasoning::report(const std::optional<Error>& stop) {
  describe_start();
  describe_end(stop);
  return std::move(report_);
}

void Reasoning::move_clock() {
  set_clock(txn_, std::max(ledger_.state.until, clock_asked_by(run_, ledger_.program())));
  bounds_.horizon = ledger_.horizon();
  if (run_.until) {
    Pool unused;
    bounds_.pause = std::max<Moment>(from_value(ledger_.program().time_type, *run_.until, unused),
                                     Moment{ledger_.history.begins} - 1);
  } else if (!ledger_.program().horizon_latest) {
    bounds_.last_input = ledger_.latest_input().value_or(ledger_.history.begins);
  }
}

void Reasoning::repair() {
  memory_.reset();
  const Amendment inputs = late_changes(txn_.store);
  Repair repair(txn_, run_, start_);
  repair.follow(inputs);
  const Moment end = repair.gave_up_at().value_or(kAfterAll);
  const Amendment none;
  const Amendment& derived = end > kStaticMoment ? repair.changes() : none;
  repaired_from_ = ledger_.state.repair_from;
  store_changes(derived, txn_);
  set_late_changes(txn_, {}, kAfterAll);
  for (const Amendment* changes : {&inputs, &derived}) {
    forget_windows(plans_.bulk, *changes, txn_);
    tell_searches(*changes, end);
    disturbance_.add(*changes);
  }
  if (end != kAfterAll) {
    rewind_all(txn_, end);
    disturbance_.add(end);
  } else {
    // A fact that it has derived may be due after the bulk's position, or avert a `fail` there.
    rewind_all(txn_, ledger_.bulk.next);
  }
  ledger_.state.backlog.is_open = true;
  if (end <= repaired_from_) return;

  const auto count = [&](const std::set<StoredFact>& facts) {
    return std::ranges::count_if(facts, [&](const StoredFact& fact) {
      if (fact.first == Layout::waiting().id) return false;
      const PredicateId p = ledger_.bulk_layout().predicate_of(fact.first);
      return p >= kFirstDeclared && p < ledger_.program().end_of_declared();
    });
  };
  report_.repair = {static_cast<std::uint64_t>(count(derived.added)),
                    static_cast<std::uint64_t>(count(derived.removed)), end == kAfterAll,
                    as_time(end)};
}

void Reasoning::tell_searches(const Amendment& changes, Moment end) {
  if (!plans_.search) return;
  DueList due(plans_, txn_);
  for (const std::set<StoredFact>* facts : {&changes.added, &changes.removed}) {
    for (const auto& [table, row] : *facts) {
      // A search hears of a waiting fact as of any new one, when the bulk comes to its time.
      if (table == Layout::waiting().id) continue;
      const PredicateId p = ledger_.bulk_layout().predicate_of(table);
      if (!plans_.bulk.program.predicates[p].schema.timed || time_of_encoded(row) < end)
        due.note_change(p, row);
    }
  }
  due.flush();
}

std::optional<Error> Reasoning::run_bulk(const ProgramPlan& plan) {
  std::unique_ptr<BulkMemory> memory = std::move(memory_);
  if (memory && !memory->serves(plan, ledger_)) memory.reset();
  if (!memory) memory = std::make_unique<BulkMemory>(plan, txn_);
  BulkRun bulk(*memory, txn_, run_, start_);
  std::optional<Error> stop = bulk.run(bounds_);
  has_timed_out_ = bulk.has_timed_out();
  work_ += bulk.work();
  disturbance_.add(bulk.work().earliest);
  if (&plan != &plans_.bulk) return stop;
  badly_shared_.emplace_back(&plan, bulk.badly_shared_indexes());
  // The searches and the next load need their shares of the budget meanwhile.
  if (!stop && ledger_.bulk.state != State::Failed && ledger_.state.kept.empty() &&
      ledger_.bulk.next > kMinTime && memory->is_worth_keeping(txn_.options.memory / 8))
    memory_ = std::move(memory);
  return stop;
}

std::optional<Error> Reasoning::run_bulk() {
  if (ledger_.bulk.state != State::Open || has_caught_up(ledger_)) return std::nullopt;
  ledger_.state.backlog.is_open = true;
  std::optional<Error> stop = run_bulk(plans_.bulk);
  if (!stop || stop->kind() != Error::Kind::Evaluation || !is_partitioned(ledger_.program()))
    return stop;
  // The error may lie in what follows for a doubtful entity, which is of no meaning. A lenient plan
  // gives the same facts up to here, and leaves that to the entity's search. It costs twice as
  // much.
  const std::uint64_t time_points = work_.time_points;
  work_.time_points = 0;
  badly_shared_.clear();
  stop = run_bulk(ProgramPlan(plans_.bulk.program, true));
  work_.time_points += time_points;
  return stop;
}

std::optional<Error> Reasoning::run_entities(const std::optional<Error>& bulk_stop) {
  const BulkRecord& bulk = ledger_.bulk;
  if (bulk.state == State::Failed) return bulk_stop;
  if (bulk_stop &&
      (has_timed_out_ || bulk_stop->kind() == Error::Kind::Interrupted || bulk.next < kMinTime))
    return bulk_stop;
  // They end where the run pauses or the bulk has stopped, and are due again for what comes later.
  const Moment last = std::min(bounds_.pause, bulk_stop ? bulk.next - 1 : kAfterAll);
  const Bounds bounds{.horizon = std::min(bounds_.horizon, last), .last_input = bounds_.last_input};
  if (txn_.store.open_memory() > (1 << 20)) {
    ledger_.save(txn_.store);
    txn_.store.commit_in_background();
  }
  EntityRun entities(plans_, txn_, run_, start_);
  std::optional<Error> stop = entities.run(bounds);
  work_ += entities.work();
  disturbance_.add(entities.disturbed());
  report_.entities_searched = entities.searched();
  badly_shared_.emplace_back(&plans_.search.value(), entities.badly_shared_indexes());
  // What stopped the bulk does not matter if no candidate gets that far.
  return stop || has_caught_up(ledger_) ? stop : bulk_stop;
}

std::optional<Value> Reasoning::as_time(Moment moment) const {
  if (!is_time(moment) || moment == kMinTime) return std::nullopt;
  return to_value(ledger_.program().time_type, static_cast<Word>(moment));
}

void Reasoning::describe_start() {
  if (std::optional<RunReport::Repair>& repair = report_.repair;
      repair && rewound_to_ != kAfterAll) {
    // A search that the repair has disturbed is rewound, and so is the bulk if the clock went back.
    repair->finished = false;
    repair->rewound_to = as_time(rewound_to_);
    if (rewound_to_ <= repaired_from_ && repair->added + repair->withdrawn == 0) repair.reset();
  }
  if (rewound_to_ != kAfterAll || report_.repair) {
    report_.start = report_.repair ? RunReport::Start::Repaired : RunReport::Start::Rewound;
    report_.from = as_time(report_.repair ? std::min(rewound_to_, repaired_from_) : rewound_to_);
  } else if (work_.earliest == kAfterAll && report_.entities_searched == 0) {
    report_.start = RunReport::Start::UpToDate;
  } else {
    report_.start = resumed_after_ ? RunReport::Start::Resumed : RunReport::Start::Beginning;
    if (resumed_after_) report_.from = to_value(ledger_.program().time_type, *resumed_after_);
  }
  if (is_time(work_.latest))
    report_.through = to_value(ledger_.program().time_type, static_cast<Word>(work_.latest));
  report_.time_points = work_.time_points;
  report_.derived = work_.derived;
  if (run_.profile) report_.profile = rule_costs(ledger_.program(), work_);
}

void Reasoning::describe_end(const std::optional<Error>& stop) {
  const Census& census = ledger_.state.census;
  const bool has_failed = ledger_.bulk.state == State::Failed;
  ModelCount models = count_combinations(ledger_, false);
  if (is_partitioned(ledger_.program())) {
    report_.entities = count_entities(ledger_, false);
  } else if (plans_.search) {
    // The models so far, if the search is unfinished. After a stop they must have reached the end.
    const bool is_known = !stop || has_caught_up(ledger_);
    models = is_known && !has_failed ? load_summary(txn_.store, "").value().models : ModelCount{};
  }
  report_.models = models.saturated;
  report_.log10_models = models.log10;

  if (stop) {
    const bool is_limit = stop->kind() == Error::Kind::Limit;
    report_.outcome = is_limit ? RunReport::Outcome::Limit : RunReport::Outcome::Interrupted;
    report_.message = stop->what();
  } else if (!has_caught_up(ledger_)) {
    report_.outcome = RunReport::Outcome::Paused;
  } else if (has_failed) {
    report_.message = explain_no_model(ledger_.program(), ledger_.bulk.failures);
  } else if (census.unfinished > 0) {
    const std::string text = explain_first_entity(ledger_, keys::kUnfinished, census.unfinished);
    const bool is_limit = !run_.models || *run_.models > run_.max_models;
    report_.outcome = is_limit ? RunReport::Outcome::Limit : RunReport::Outcome::Paused;
    report_.only_entities_stopped = is_limit;
    if (is_limit) report_.message = text;
  } else if (census.impossible > 0) {
    report_.message = explain_first_entity(ledger_, keys::kImpossible, census.impossible);
  }
}

}  // namespace varve
