#include "query/sql/summaries/arm_planner.h"

#include <fmt/format.h>

#include <numeric>

#include "query/sql/functions/summaries.h"
#include "query/sql/summaries/conditions.h"
#include "query/sql/summaries/time_steps.h"

namespace varve::sql {

using Measure = SummaryPlan::Measure;

ArmPlanner::ArmPlanner(const Select& select, const Arm& arm, const TableInScope& scope,
                       const BoundQuery& query, absl::FunctionRef<bool(const Select&)> is_closed)
    : select_(select), arm_(arm), scope_(scope), query_(query), is_subquery_closed_(is_closed) {
  for (const Item& item : arm.items) {
    if (item.expr) {
      read(*item.expr);
      continue;
    }
    for (const SqlTable::Field& field : scope.table.fields())
      add_key({static_cast<std::uint32_t>(field.slot)});
  }
  if (arm.where) read_condition(*arm.where);
  for (const Expr& group : arm.groups) read(group);
  if (arm.having) read(*arm.having);
  for (const Window& window : arm.windows)
    for_each_part(window, [&](const Expr& part) { read(part); });
  if (select.arms.size() == 1) read_order();
}

void ArmPlanner::read_condition(const Expr& condition) {
  const Expr& expr = condition.bare();
  if (expr.form == Expr::Form::Test && expr.name == "and") {
    for (const Expr& part : expr.operands) read_condition(part);
  } else if (std::optional<Filter> filter = filter_for(expr, scope_, query_)) {
    plan_.filter.parts.push_back(*std::move(filter));
    note_slots(expr);
  } else {
    filters_all_ = false;
    read(expr);
  }
}

/// There an alias comes before a column of its name.
void ArmPlanner::read_order() {
  for (const Expr& key : select_.order) {
    if (item_named(key) == nullptr) read(key);
  }
  for (const Expr& limit : select_.limits) read(limit);
}

const Item* ArmPlanner::item_named(const Expr& expr) const {
  if (expr.form != Expr::Form::Column || !expr.table.empty()) return nullptr;
  const auto item = std::ranges::find(arm_.items, expr.name, &Item::alias);
  return item != arm_.items.end() ? &*item : nullptr;
}

void ArmPlanner::read(const Expr& expr) {
  if (const SqlTable::Field* field = scope_.field(expr))
    return add_key({static_cast<std::uint32_t>(field->slot)});
  if (const std::optional<SummaryPlan::Key> key = coarse_key(expr, scope_, query_))
    return add_key(*key);
  if (query_.functions.is_aggregate(expr)) return read_aggregate(expr);
  if (expr.form == Expr::Form::Column && item_named(expr) == nullptr)
    is_closed_ &= expr.table.empty() && (expr.name == "true" || expr.name == "false");
  if (expr.select) is_closed_ &= is_subquery_closed_(*expr.select);
  needs_each_row_ |=
      expr.form == Expr::Form::Call && query_.functions.volatiles.contains(expr.name);
  has_window_ |= expr.window != nullptr;
  for_each_part(expr, [&](const Expr& part) { read(part); });
}

void ArmPlanner::read_aggregate(const Expr& call) {
  aggregates_.push_back(&call);
  for (const Expr& condition : call.conditions) read(condition);
  if (measure_for(call)) return note_slots(call.operands[0]);
  for (const Expr& operand : call.operands) read(operand);
  // The others, such as group_concat, show the order of the rows.
  const std::size_t arity = std::max<std::size_t>(call.operands.size(), 1);
  needs_each_row_ |= call.name != "min" && call.name != "max" &&
                     !query_.functions.aggregates.contains({kOfMany + call.name, arity + 1});
}

void ArmPlanner::note_slots(const Expr& expr) {
  if (const SqlTable::Field* field = scope_.field(expr)) plan_.slots |= slot_bit(field->slot);
  for_each_part(expr, [&](const Expr& part) { note_slots(part); });
}

void ArmPlanner::add_key(SummaryPlan::Key key) {
  plan_.slots |= slot_bit(key.slot);
  const auto known = std::ranges::find(plan_.keys, key.slot, &SummaryPlan::Key::slot);
  if (known == plan_.keys.end()) return plan_.keys.push_back(key);
  known->step = std::gcd(known->step, key.step);
}

bool ArmPlanner::ignores_repeats(const Expr& call) const {
  return call.name == "min" || call.name == "max" || query_.tokens[call.mark + 2].is("distinct");
}

std::optional<Measure> ArmPlanner::measure_for(const Expr& call) const {
  const SqlTable::Field* field =
      call.operands.size() == 1 ? scope_.field(call.operands[0]) : nullptr;
  if (field == nullptr || query_.tokens[call.mark + 2].is("distinct")) return std::nullopt;
  const auto slot = static_cast<std::uint32_t>(field->slot);
  const Kind kind = field->type->required()->kind;
  const bool is_number = kind == Kind::Int || kind == Kind::Bool || kind == Kind::Float;
  if (call.name == "count") return Measure{Measure::Form::Count, slot};
  if (is_number && (call.name == "sum" || call.name == "total" || call.name == "avg"))
    return Measure{Measure::Form::Sum, slot};
  if ((!is_number && kind != Kind::Time) || !ignores_repeats(call)) return std::nullopt;
  return Measure{call.name == "min" ? Measure::Form::Least : Measure::Form::Greatest, slot};
}

/// SQLite then reads only the first or the last row.
bool ArmPlanner::asks_for_one_end() const {
  if (!arm_.groups.empty() || aggregates_.size() != 1) return false;
  const std::optional<Measure> measure = measure_for(*aggregates_[0]);
  return measure && scope_.table.is_time_slot(measure->slot) && ignores_repeats(*aggregates_[0]);
}

std::optional<SummaryPlan::Top> ArmPlanner::top() const {
  constexpr std::int64_t kMostRows = 100'000;
  if (!filters_all_ || select_.arms.size() > 1 || select_.order.empty() || select_.limits.empty())
    return std::nullopt;
  const Expr& first = select_.order[0];
  const Item* item = item_named(first);
  const auto is_star = [](const Item& other) { return !other.expr; };
  if (const OwnedValue number =
          query_.tokens[first.mark].kind == Token::Kind::Number ? query_.constant(first) : nullptr;
      number && sqlite3_value_type(number.get()) == SQLITE_INTEGER &&
      std::ranges::none_of(arm_.items, is_star))
    item = &arm_.items.at(sqlite3_value_int64(number.get()) - 1);
  // A column of `*` comes before a later alias of its name.
  if (item != nullptr && std::any_of(arm_.items.data(), item, is_star)) return std::nullopt;
  const SqlTable::Field* field = scope_.field(item != nullptr ? *item->expr : first);
  if (field == nullptr || scope_.table.is_time_slot(field->slot)) return std::nullopt;
  const Kind kind = field->type->required()->kind;
  if (kind == Kind::Duration || kind > Kind::Text)
    return std::nullopt;  // SQL orders these differently.

  SummaryPlan::Top top{static_cast<std::uint32_t>(field->slot),
                       query_.tokens[first.span.last + 1].is("desc")};
  for (const Expr& limit : select_.limits) {
    const OwnedValue count = query_.constant(limit);
    if (!count || sqlite3_value_type(count.get()) != SQLITE_INTEGER) return std::nullopt;
    const std::int64_t rows = sqlite3_value_int64(count.get());
    if (rows < 0 || rows > kMostRows) return std::nullopt;
    top.count += rows;
  }
  return top.count > 0 ? std::optional(top) : std::nullopt;
}

void ArmPlanner::edit(const Expr& call, Edits& edits) {
  const std::optional<Measure> measure = measure_for(call);
  const auto word = [](std::size_t place) {
    return fmt::format("{}({}, {})", kSummaryWord, kSummaryColumn, place);
  };
  if (!measure) {
    if (ignores_repeats(call)) return;
    edits.replace(call.mark, kOfMany + call.name);
    if (!call.operands.empty()) return edits.wrap(call.operands.back().span, "", ", " + word(0));
    edits.replace(call.mark + 1, "(1, " + word(0));
    for (std::size_t token = call.mark + 2; !query_.tokens[token].is(")"); ++token)
      edits.replace(token, "");
    return;
  }
  const auto known = std::ranges::find(plan_.measures, *measure);
  const std::size_t place = SummaryPlan::place_of(known - plan_.measures.begin());
  if (known == plan_.measures.end()) plan_.measures.push_back(*measure);
  const Kind kind = scope_.table.schema().slot_type(measure->slot)->required()->kind;
  std::string arguments = fmt::format("{}, {}, {}", kSummaryColumn, place, static_cast<int>(kind));
  if (measure->form == Measure::Form::Count) {
    edits.replace(call.mark, kOfMany + call.name);
    arguments = "1, " + word(place);
  } else if (measure->form == Measure::Form::Sum) {
    edits.replace(call.mark, kOfSummaries + call.name);
  } else {
    arguments = fmt::format("{}({})", kSummaryExtreme, arguments);
  }
  const Span column = call.operands[0].span;
  for (std::size_t token = column.first; token <= column.last; ++token)
    edits.replace(token, std::exchange(arguments, ""));
}

std::optional<SummaryPlan> ArmPlanner::plan(Edits& edits) {
  if (!is_closed_ || needs_each_row_ || asks_for_one_end()) return std::nullopt;
  if (aggregates_.empty() && arm_.groups.empty()) {
    if (has_window_) return std::nullopt;
    if (!arm_.distinct) {
      plan_.top = top();
      return plan_.top ? std::optional(plan_) : std::nullopt;
    }
  }
  // In the order of time, or in none, SQLite stops reading at the limit.
  const std::vector<Expr>& order = arm_.groups.empty() ? select_.order : arm_.groups;
  const SqlTable::Field* leading = order.empty() ? nullptr : scope_.field(order[0]);
  if (!select_.limits.empty() && (aggregates_.empty() || !arm_.groups.empty()) &&
      (order.empty() || (leading != nullptr && scope_.table.is_time_slot(leading->slot) &&
                         (select_.order.empty() || scope_.field(select_.order[0]) == leading))))
    return std::nullopt;

  for (const Expr* call : aggregates_) edit(*call, edits);
  // A column of a subquery is named by its text.
  for (const Item& item : arm_.items) {
    if (item.expr && !item.alias && item.expr->shown_column() == nullptr)
      edits.wrap(item.expr->span, "", " AS " + quote_name(edits.original(item.expr->span)));
  }
  return plan_;
}

}  // namespace varve::sql
