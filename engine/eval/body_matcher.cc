#include "engine/eval/body_matcher.h"

#include <algorithm>

#include "engine/plan/body_planner.h"
#include "engine/state/progress.h"
#include "engine/state/time_points.h"

namespace varve {

BodyMatcher::BodyMatcher(const Reader& reader, std::size_t model, Sees sees)
    : BodyMatcher(
          reader, [&reader, model](PredicateId p) { return reader.evidence(model, p); },
          reader.computed_until(model), sees) {}

BodyMatcher::BodyMatcher(const Reader& reader, WorkingSet::Stored facts, Moment until, Sees sees)
    : reader_(reader),
      until_(until),
      facts_(
          reader.layout(),
          [&reader, facts = std::move(facts), sees](PredicateId p) {
            const bool hides = sees == Sees::Shown && reader.layout().primary(p).schema->timed;
            return within({hides ? reader.history_begins() : kMinTime}, facts(p));
          },
          reader.options().memory, 0),
      machine_(facts_, facts_.lanes.front(), [&reader] { throw_if_cancelled(reader.options()); }) {
  if (sees == Sees::Kept) facts_.past_reads = totalled_reads(reader.ledger());
  facts_.reset(kAfterAll, false);
  for (Relation& relation : facts_.relations) relation.on_disk = {};
  machine_.set_batch(1);
}

bool BodyMatcher::take(const Plan& plan, Word* solutions, std::size_t) {
  return !(*found_)({solutions, plan.outputs.size()});
}

/// An index that is not stored needs the whole predicate in memory.
void BodyMatcher::load_unindexed() {
  for (const LookupIndex& index : facts_.indexes) {
    const PredicateId predicate = index.spec.predicate;
    Relation& relation = facts_.relations[predicate];
    const bool is_stored = predicate >= kFirstDeclared || reader_.stores_time_points(predicate);
    if ((index.stored != nullptr && is_stored) || relation.on_disk.empty()) continue;
    const auto append = [&](PredicateId p, const Word* rows, std::size_t count) {
      if (p == predicate) relation.log.append(rows, count);
    };
    if (is_stored) {
      Scan scan(facts_.stored_facts(predicate), reader_.layout().primary(predicate), nullptr);
      for (Rows rows; scan.next(facts_.pool, rows);) append(predicate, rows[0], rows.size());
    } else {
      make_time_point_facts(time_points(), std::nullopt, predicate == kStep, append);
    }
    relation.visible = relation.log.size();
    relation.on_disk = kNoTime;
  }
}

/// Those of `now` if the model has it stored, and else the times of all declared predicates.
std::vector<Word> BodyMatcher::time_points() const {
  const bool stores_now = reader_.stores_time_points(kNow);
  std::vector<Word> times;
  for (PredicateId p = 0; p < reader_.program().end_of_declared(); ++p) {
    const Table& primary = reader_.layout().primary(p);
    if (stores_now ? p != kNow : p < kFirstDeclared || !primary.schema->timed) continue;
    const auto known = std::ssize(times);
    Scan scan(facts_.stored_facts(p), primary, nullptr,
              {.times = times_between(kMinTime, until_), .slots = 0});
    Pool pool;
    for (Rows rows; scan.next(pool, rows); pool.clear()) {
      for (std::size_t i = 0, count = rows.size(); i < count; ++i) times.push_back(rows[i][0]);
    }
    std::inplace_merge(times.begin(), times.begin() + known, times.end());
    times.erase(std::ranges::unique(times).begin(), times.end());
  }
  return times;
}

void BodyMatcher::match(const Question& question,
                        const std::function<bool(std::span<const Word>)>& found) {
  Frame frame;
  PlanContext context{.program = reader_.program(),
                      .frame = frame,
                      .indexes = indexes_,
                      .stored = &reader_.layout(),
                      .repeated = question.repeated};
  Scope scope(frame, *question.rule);
  std::vector<std::pair<Reg, Word>> values;
  std::vector<VariableId> outer;
  Code agreement;
  for (const auto* bindings : {&question.outer, &question.expected}) {
    for (const Binding& binding : *bindings) {
      scope.unify(binding.variable, values.emplace_back(frame.allocate(), binding.value).first,
                  agreement);
      if (bindings == &question.outer) outer.push_back(binding.variable);
    }
  }
  GoalMaker maker(context.program, *question.rule);
  BodyPlanner body(context, maker, maker.goals(question.body, outer), std::move(scope),
                   {.outputs = question.wanted, .is_rule = true});
  body.code() = std::move(agreement);
  body.place_rest();
  Plan plan{.sources = question.sources, .rule = question.rule};
  for (const VariableId variable : question.wanted) plan.outputs.push_back(body.scope()[variable]);
  plan.steps = body.finish({.kind = Step::Kind::Emit});

  facts_.add_indexes(indexes_);
  load_unindexed();
  machine_.load(frame);
  for (const auto& [reg, value] : values) machine_[reg] = value;
  found_ = &found;
  machine_.run(plan, *this);
}

}  // namespace varve
