#include "engine/eval/body_matcher.h"

#include <algorithm>
#include <array>
#include "engine/eval/machine.h"
#include "engine/plan/body_planner.h"
#include "engine/state/progress.h"

namespace varve {

struct BodyMatcher::State final : Sink {
  State(const Reader& source, std::size_t model)
      : reader(source),
        facts(
            source.layout(), [&source, model](PredicateId p) { return source.evidence(model, p); },
            source.options().memory, 0),
        machine(facts, facts.lanes.front(), [this] { throw_if_cancelled(reader.options()); }) {
    until = source.computed_until(model);
    facts.reset(kAfterAll, false);
    for (Relation& relation : facts.relations) relation.on_disk = {};
    machine.set_batch(1);
  }

  bool take(const Plan& plan, Word* solutions, std::size_t) override {
    return !(*found)({solutions, plan.outputs.size()});
  }

  /// An index that is not stored needs the whole predicate in memory.
  void load_unindexed() {
    for (const LookupIndex& index : facts.indexes) {
      const PredicateId predicate = index.spec.predicate;
      Relation& relation = facts.relations[predicate];
      const bool is_stored = predicate >= kFirstDeclared || reader.stores_time_points(predicate);
      if ((index.stored != nullptr && is_stored) || relation.on_disk.empty()) continue;
      if (is_stored) {
        Scan scan(facts.stored_facts(predicate), reader.layout().primary(predicate), nullptr);
        for (Rows rows; scan.next(facts.pool, rows);) relation.log.append(rows[0], rows.size());
      } else {
        add_time_points(relation.log);
      }
      relation.visible = relation.log.size();
      relation.on_disk = kNoTime;
    }
  }

  /// As rows of `now` or `step`, where no rule has had them stored.
  void add_time_points(RowLog& log) const {
    std::vector<Word> times;
    for (PredicateId p = 0; p < facts.relations.size(); ++p) {
      const Table& primary = reader.layout().primary(p);
      if (reader.stores_time_points(kNow)
              ? p != kNow
              : p < kFirstDeclared || p >= reader.program().end_of_declared() ||
                    !primary.schema->timed)
        continue;
      const auto known = std::ssize(times);
      Scan scan(facts.stored_facts(p), primary, nullptr,
                {.times = times_between(kMinTime, until), .slots = 0});
      Pool pool;
      for (Rows rows; scan.next(pool, rows); pool.clear()) {
        for (std::size_t i = 0, count = rows.size(); i < count; ++i) times.push_back(rows[i][0]);
      }
      std::inplace_merge(times.begin(), times.begin() + known, times.end());
      times.erase(std::ranges::unique(times).begin(), times.end());
    }
    if (log.width() == 1) return log.append(times.data(), times.size());
    for (std::size_t i = 1; i < times.size(); ++i)
      log.append(std::array{times[i], times[i - 1]}.data(), 1);
  }

  const Reader& reader;
  Moment until = kAfterAll;
  WorkingSet facts;
  Machine machine;
  std::vector<IndexSpec> indexes;
  const std::function<bool(std::span<const Word>)>* found = nullptr;
};

BodyMatcher::BodyMatcher(const Reader& reader, std::size_t model)
    : state_(std::make_unique<State>(reader, model)) {}

BodyMatcher::~BodyMatcher() = default;

Pool& BodyMatcher::pool() { return state_->facts.pool; }

void BodyMatcher::match(const Question& question,
                        const std::function<bool(std::span<const Word>)>& found) {
  State& state = *state_;
  Frame frame;
  PlanContext context{.program = state.reader.program(),
                      .frame = frame,
                      .indexes = state.indexes,
                      .stored = &state.reader.layout(),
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

  state.facts.add_indexes(state.indexes);
  state.load_unindexed();
  state.machine.load(frame);
  for (const auto& [reg, value] : values) state.machine[reg] = value;
  state.found = &found;
  state.machine.run(plan, state);
}

}  // namespace varve
