#include "engine/plan/state_plan.h"

#include <numeric>

#include "engine/plan/program_plan.h"

namespace varve {
namespace {

const Type kNumber{Kind::Int, "int"};
const Type kBytes{Kind::Text, "text"};

RowShape shape_of_rows(const Schema& schema) {
  RowShape shape;
  for (std::size_t slot = 0; slot < schema.width(); ++slot)
    shape.types.push_back(slot == 0 ? &kNumber : schema.slot_type(slot));
  return shape;
}

const Access::Slot* known_in(const Access& access, std::uint32_t slot) {
  const auto found = std::ranges::find(access.key, slot, &Access::Slot::slot);
  return found == access.key.end() ? nullptr : &*found;
}

RowShape shape_of(const Retention& retention, const Schema& schema,
                  const std::vector<Access*>& lookups) {
  RowShape shape = shape_of_rows(schema);
  const bool is_extreme = retention.kind == Retention::Kind::Extreme;
  shape.types.push_back(is_extreme                               ? retention.value_type
                        : retention.kind == Retention::Kind::Sum ? &kBytes
                                                                 : &kNumber);
  shape.has_value = is_extreme || retention.carries();
  shape.lifetime = retention.window;

  // A comprehension needs the rows of its key in time order, and a new fact replaces its group.
  const auto is_known = [&](std::uint32_t slot) {
    return std::ranges::all_of(
        lookups, [&](const Access* access) { return known_in(*access, slot) != nullptr; });
  };
  Slots& order = shape.order;
  if (retention.kind == Retention::Kind::Latest) {
    order = retention.group;
    std::ranges::stable_partition(order, is_known);
  } else {
    std::ranges::copy_if(retention.columns, std::back_inserter(order), is_known);
  }
  if (retention.keeps_time) order.push_back(0);
  for (const std::uint32_t slot : retention.columns) {
    if (std::ranges::count(order, slot) == 0) order.push_back(slot);
  }
  return shape;
}

RowShape waiting_shape(RowShape shape) {
  shape.order.resize(shape.types.size());
  std::iota(shape.order.begin(), shape.order.end(), 0);
  shape.lifetime = 0;
  return shape;
}

}  // namespace

void plan_state(ProgramPlan& plan) {
  StatePlan& state = plan.state;
  std::vector<std::vector<Access*>> lookups(state.retentions.size());
  for_each_plan(plan, [&](Plan& rule) {
    for_each_step(rule.steps, [&](Step& step) {
      if (step.access.retention) lookups[*step.access.retention].push_back(&step.access);
      if (step.kind != Step::Kind::Aggregate) return;
      for (const Step& inner : step.inner) {
        if (!inner.access.retention || !state.retentions[*inner.access.retention].carries())
          continue;
        step.inner.back().carried = inner.access.carried();
        step.inner.back().carries_sum =
            state.retentions[*inner.access.retention].kind == Retention::Kind::Sum;
      }
    });
  });

  for (const Retention& retention : state.retentions)
    state.shapes.push_back(shape_of(retention,
                                    plan.program.predicates[retention.predicate()].schema,
                                    lookups[state.shapes.size()]));
  state.shapes.push_back({.types = {&kNumber}, .has_value = true});
  state.shapes.push_back(waiting_shape({.types = {&kNumber, &kBytes}}));
  for (const Predicate& predicate : plan.program.predicates)
    state.shapes.push_back(waiting_shape(shape_of_rows(predicate.schema)));
  for (std::uint32_t id = 0; id < state.shapes.size(); ++id) state.shapes[id].id = id;

  for (std::size_t i = 0; i < lookups.size(); ++i) {
    for (Access* access : lookups[i]) {
      access->shape = &state.shapes[i];
      access->seeming_age = state.retentions[i].keeps_time ? 0 : state.retentions[i].seeming_age;
      for (const std::uint32_t slot : access->shape->order) {
        const Access::Slot* known = known_in(*access, slot);
        if (known == nullptr) break;
        access->prefix.push_back(known->reg);
      }
    }
  }
}

}  // namespace varve
