// How BodyPlanner places an aggregate, and a `not` that is better asked as one.

#include <algorithm>
#include <utility>

#include "engine/builtins/conversion.h"
#include "engine/plan/body_planner.h"

namespace varve {
namespace {

/// Whether a goal may raise an error on a solution, other than by a bound on a time.
bool may_fail_on_rows(const std::vector<Goal>& goals, const Scope& outer) {
  return std::ranges::any_of(goals, [&](const Goal& goal) {
    return goal.fallible && (goal.kind != Goal::Kind::Test || goal.inequalities.empty()) &&
           !std::ranges::all_of(goal.needs, [&](VariableId v) { return outer.bound(v); });
  });
}

bool reads_time(const Literal& literal) {
  bool is_timed = false;
  for_each_atom(literal.body,
                [&](const Atom& atom, bool) { is_timed |= atom.timing != Timing::Static; });
  return is_timed;
}

/// Whether it always has a value, since it only puts known ones together.
bool is_assembled(const Expr& expr) {
  if (expr.form != Expr::Form::Call)
    return expr.form == Expr::Form::Variable || expr.form == Expr::Form::Constant;
  return (expr.function->packs || expr.function->wraps) &&
         std::ranges::all_of(expr.operands, is_assembled);
}

/// The first item of a tuple, at any depth, if no other item can fail.
const Expr& first_item(const Expr& expr) {
  const bool is_tuple = expr.form == Expr::Form::Call && expr.function->packs &&
                        expr.type->kind == Kind::Tuple && !expr.operands.empty();
  return is_tuple && std::all_of(expr.operands.begin() + 1, expr.operands.end(), is_assembled)
             ? first_item(expr.operands[0])
             : expr;
}

Step container(std::vector<Step> steps) {
  return {.kind = Step::Kind::Not, .inner = std::move(steps)};
}

/// The union of their keys. Nothing unless all have one.
std::optional<Window> shared_window(const std::vector<std::optional<Window>>& windows) {
  Window all{.present_is_final = true};
  for (const std::optional<Window>& own : windows) {
    if (!own) return std::nullopt;
    all.bodies.push_back(all.bodies.size());
    all.present_is_final &= own->present_is_final;
    all.also_reads.insert(own->also_reads.begin(), own->also_reads.end());
    for (const auto& part : own->key) {
      if (std::ranges::count(all.key, part) == 0) all.key.push_back(part);
    }
  }
  return all;
}

}  // namespace

std::optional<BodyPlanner::Comparison> BodyPlanner::find_threshold(
    const Literal& source, const std::vector<Goal>& goals) const {
  using enum Intrinsic;
  if ((context_.stored != nullptr && !context_.follows_time) || may_fail_on_rows(goals, scope_))
    return std::nullopt;
  bool reads_state = false;
  for_each_atom(source.body, [&](const Atom& atom, bool) {
    reads_state |= !is_same_for_all_candidates(atom.predicate);
  });
  const auto count_uses = [&](VariableId variable) {
    std::vector<VariableId> used;
    collect_variables(source, used);
    return std::ranges::count(used, variable);
  };
  const auto is_time = [&](VariableId v) {
    return std::ranges::any_of(goals, [&](const Goal& goal) {
      return goal.kind == Goal::Kind::Atom && goal.parts[0] == v;
    });
  };
  const auto is_of_rows = [&](const Expr& side) {
    std::vector<VariableId> used;
    collect_variables(side, used);
    return !used.empty() &&
           std::ranges::none_of(used, [&](VariableId v) { return scope_.bound(v) || is_time(v); });
  };
  // With a second such test, the solutions would still differ from call to call.
  const auto mixes = [&](const Goal& goal) {
    const auto is_outer = [&](VariableId v) { return scope_.bound(v) && !scope_.fixed(v); };
    const auto is_value = [&](VariableId v) { return !scope_.bound(v) && !is_time(v); };
    return goal.kind == Goal::Kind::Test && std::ranges::any_of(goal.needs, is_outer) &&
           std::ranges::any_of(goal.needs, is_value);
  };
  if (reads_state || std::ranges::count_if(goals, mixes) != 1) return std::nullopt;
  for (std::size_t i = 0; i < goals.size(); ++i) {
    if (goals[i].kind != Goal::Kind::Test || goals[i].fallible ||
        goals[i].expr->form != Expr::Form::Call)
      continue;
    const Expr& test = *goals[i].expr;
    const Intrinsic order = test.function->intrinsic;
    const bool is_float = order >= FloatLess && order <= FloatGreaterEqual;
    if (!is_float && (order < Less || order > GreaterEqual)) continue;
    const bool descends = order == Greater || order == GreaterEqual || order == FloatGreater ||
                          order == FloatGreaterEqual;
    const bool is_strict =
        order == Less || order == Greater || order == FloatLess || order == FloatGreater;
    for (std::size_t side = 0; side < 2; ++side) {
      const Expr& bound = test.operands[1 - side];
      if (bound.form != Expr::Form::Variable || !scope_.bound(bound.variable) ||
          scope_.fixed(bound.variable) || count_uses(bound.variable) != 1 ||
          !is_of_rows(test.operands[side]))
        continue;
      return Comparison{i,
                        &test.operands[side],
                        bound.variable,
                        {.bound = scope_[bound.variable],
                         .is_above = descends == (side == 0),
                         .or_at = !is_strict,
                         .is_float = is_float}};
    }
  }
  return std::nullopt;
}

BodyPlanner::Accumulation BodyPlanner::accumulation(std::vector<Goal> goals, Aggregate aggregate,
                                                    const Expr* value, const Expr* compared,
                                                    BodyKind kind) {
  Use use{.counts = counts_repeats(aggregate)};
  for (const Expr* output : {value, compared}) {
    if (output != nullptr) collect_variables(*output, use.outputs);
  }
  BodyPlanner inner = nested(std::move(goals), scope_, std::move(use));
  if (kind == BodyKind::Led) {
    inner.place_determined(inner.code());
    std::size_t leader = 0;
    while (leader < inner.goals_.size() && !inner.leads(leader)) ++leader;
    if (leader == inner.goals_.size()) return {};
    Step scan = inner.scan(leader, false);
    inner.steps_.push_back(std::move(scan));
  }
  inner.place_rest();
  const auto evaluate = [&](const Expr* expr) {
    return expr != nullptr ? inner.scope_.evaluate(*expr, inner.code()) : Frame::kZero;
  };
  // Most solutions lose by the first thing that they are ordered by, and need no tuples then.
  if (has_winners(aggregate) && kind != BodyKind::Branch && &first_item(*value) != value) {
    const Expr& first = first_item(*value);
    const Reg reg = evaluate(&first);
    inner.steps_.push_back({.kind = Step::Kind::Contend, .value = reg, .type = first.type});
  }
  Step last{
      .kind = Step::Kind::Accumulate, .value = evaluate(value), .compared = evaluate(compared)};
  return {inner.finish(std::move(last)), std::move(inner.window_)};
}

/// A join that starts with its best key may have no window, where one that starts with its latest
/// atom has. That reads the atom's rows once for each key, so it is only for the keys that turn out
/// busy.
void BodyPlanner::place_body(Step& step, const std::vector<Goal>& goals, const Expr* value,
                             const Expr* compared) {
  Accumulation plain = accumulation(goals, step.aggregate, value, compared, BodyKind::Whole);
  step.inner = std::move(plain.steps);
  step.window = std::move(plain.window);
  const Step& first = first_scan(step.inner);
  const bool is_long =
      first.access.source == Access::Source::History && first.kind == Step::Kind::Scan;
  const auto is_atom = [](const Goal& goal) { return goal.kind == Goal::Kind::Atom; };
  if (step.window || !is_long || std::ranges::count_if(goals, is_atom) < 2 ||
      context_.stored != nullptr || context_.retentions != nullptr ||
      may_fail_on_rows(goals, scope_))
    return;
  const std::size_t indexes = context_.indexes.size();
  Accumulation led = accumulation(goals, step.aggregate, value, compared, BodyKind::Led);
  if (!led.window) return context_.indexes.resize(indexes);
  step.inner = {container(std::move(step.inner)),
                {.kind = Step::Kind::Found},
                container(std::move(led.steps))};
  step.window = std::move(led.window);
  step.window->bodies = {2};
  step.window->is_for_busy_keys = true;
}

void BodyPlanner::place_branches(Step& step, const Goal& goal) {
  std::vector<std::optional<Window>> windows;
  // An accumulation never stops at a solution, so each Not goes through all of them and holds.
  for (const Literal& branch : goal.literal->body) {
    Accumulation own = accumulation(maker_.goals(branch.body, goal.needs), step.aggregate,
                                    step.aggregate != Aggregate::Count ? &branch.expr : nullptr,
                                    nullptr, BodyKind::Branch);
    step.inner.push_back(container(std::move(own.steps)));
    windows.push_back(std::move(own.window));
  }
  step.inner.push_back({.kind = Step::Kind::Found});
  step.window = shared_window(windows);
}

/// Gives it a window, or else what its answers can be remembered by.
void BodyPlanner::settle(Step& step, const Goal& goal, std::optional<VariableId> threshold) {
  // A window holds blobs as bytes, and those of a host type are not in its order.
  const bool is_extreme = step.aggregate == Aggregate::Min || step.aggregate == Aggregate::Max;
  if ((is_extreme ? step.type->blob() : has_winners(step.aggregate)) &&
      !context_.program.extensions.types.empty())
    step.window.reset();
  if (step.window) {
    step.window->id = context_.frame.windows++;
    for_each_window_scan(step, [&](Step& scan) {
      scan.once = false;
      scan.window.reset();
      step.window->slides |= !scan.access.lower.empty();
    });
    if (!step.window->is_for_busy_keys) return;
  }
  std::vector<VariableId> needs = goal.needs;
  if (threshold) std::erase(needs, *threshold);
  if (!step.threshold) {
    step.inputs = inputs_of(needs);
    return;
  }
  if (reads_time(*goal.literal)) step.threshold->key = {Frame::kNow};
  for (const VariableId variable : needs) {
    if (scope_.bound(variable)) step.threshold->key.push_back(scope_[variable]);
  }
}

void BodyPlanner::place_aggregate(const Goal& goal) {
  const Literal& literal = *goal.literal;
  const Aggregate aggregate = literal.aggregate;
  const Type* result_type = maker_.type_of(literal.variable);
  const Expr* value = aggregate != Aggregate::Count ? &literal.expr : nullptr;
  Step step{.kind = Step::Kind::Aggregate,
            .aggregate = aggregate,
            .out = context_.frame.allocate(),
            .percent = literal.percent,
            .type = value != nullptr ? value->type : result_type,
            .result_type = has_winners(aggregate) ? literal.winners : result_type,
            .site = std::make_shared<Site>(scope_.site(literal.span))};
  std::optional<Comparison> comparison;
  if (literal.has_branches()) {
    place_branches(step, goal);
  } else {
    std::vector<Goal> goals = maker_.goals(literal.body, goal.needs);
    const auto most = aggregate == Aggregate::Count && !may_fail_on_rows(goals, scope_) &&
                              (context_.stored == nullptr || context_.follows_time)
                          ? access_.differences().bound(Linear{literal.variable}, Linear{})
                          : std::nullopt;
    if (most && *most >= 0 && *most < INT32_MAX) step.cap = static_cast<std::int64_t>(*most) + 1;

    comparison = find_threshold(literal, goals);
    const bool is_nearest =
        comparison &&
        aggregate == (comparison->threshold.is_above ? Aggregate::Min : Aggregate::Max) &&
        is_same(literal.expr, *comparison->compared);
    const bool is_sum = aggregate == Aggregate::Sum && is_integral(step.type) &&
                        errors_of(literal.expr) == Function::Errors::None;
    if (aggregate != Aggregate::Count && !is_sum && !is_nearest) comparison.reset();
    if (comparison) {
      goals.erase(goals.begin() + static_cast<std::ptrdiff_t>(comparison->goal));
      step.threshold = comparison->threshold;
    }
    place_body(step, goals, value, comparison ? comparison->compared : nullptr);
  }
  settle(step, goal, comparison ? std::optional(comparison->variable) : std::nullopt);

  Reg result = step.out;
  steps_.push_back(std::move(step));
  if (has_winners(aggregate)) {
    const Reg winners = std::exchange(result, context_.frame.allocate());
    steps_.push_back(
        {.kind = Step::Kind::Elements, .out = result, .value = winners, .type = literal.winners});
    looped_ = true;
  }
  scope_.unify(literal.variable, result, code());
}

/// `not (bid(S, Q), S < T, Q > P)` asks only whether the greatest Q is above P.
bool BodyPlanner::try_extreme(const Goal& goal, std::vector<Goal> goals) {
  const std::optional<Comparison> comparison = find_threshold(*goal.literal, goals);
  if (!comparison) return false;
  const auto& [bound, is_above, or_at, is_float, key] = comparison->threshold;
  goals.erase(goals.begin() + static_cast<std::ptrdiff_t>(comparison->goal));
  Step extreme{.kind = Step::Kind::Aggregate,
               .aggregate = is_above ? Aggregate::Max : Aggregate::Min,
               .out = context_.frame.allocate(),
               .type = comparison->compared->type,
               .result_type = comparison->compared->type,
               .site = std::make_shared<Site>(scope_.site(goal.literal->span))};
  place_body(extreme, goals, comparison->compared, nullptr);
  settle(extreme, goal, comparison->variable);

  const OpCode order = is_float ? (or_at ? OpCode::FloatLessEqual : OpCode::FloatLess)
                                : (or_at ? OpCode::LessEqual : OpCode::Less);
  const Reg passes = context_.frame.allocate();
  Step test{.code = {{.code = order,
                      .out = passes,
                      .a = is_above ? bound : extreme.out,
                      .b = is_above ? extreme.out : bound},
                     {.code = OpCode::Check, .a = passes}}};
  steps_.push_back(container({std::move(extreme), std::move(test), {.kind = Step::Kind::Found}}));
  return true;
}

}  // namespace varve
