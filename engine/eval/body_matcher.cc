#include "engine/eval/body_matcher.h"

#include "engine/eval/machine.h"
#include "engine/plan/body_planner.h"
#include "engine/state/progress.h"

namespace varve {

struct BodyMatcher::State final : Sink {
  State(const Reader& source, PathId path)
      : reader(source),
        facts(source.ledger(), source.options().memory, 0),
        machine(facts, facts.lanes.front(), [this] { throw_if_cancelled(reader.options()); }) {
    facts.reset(path, kAfterAll);
    for (Relation& relation : facts.relations) relation.archived = {};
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
      if (index.stored != nullptr || relation.archived.empty()) continue;
      Scan scan(facts.stored_facts(predicate), reader.layout().primary(predicate), nullptr);
      for (Rows rows; scan.next(facts.pool, rows);) relation.log.append(rows[0], rows.size());
      relation.visible = relation.log.size();
      relation.archived = kNoTime;
    }
  }

  const Reader& reader;
  WorkingSet facts;
  Machine machine;
  std::vector<IndexSpec> indexes;
  const std::function<bool(std::span<const Word>)>* found = nullptr;
};

BodyMatcher::BodyMatcher(const Reader& reader, PathId path)
    : state_(std::make_unique<State>(reader, path)) {}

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
                   {.outputs = question.wanted});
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
