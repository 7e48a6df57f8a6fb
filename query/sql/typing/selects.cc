#include <algorithm>
#include <utility>

#include "query/format/cell.h"
#include "query/sql/typing/checker.h"

namespace varve::sql {
namespace {

/// Widens the columns of a compound by those of one more arm.
void add_arm(TypedColumns& columns, const TypedColumns& arm) {
  if (columns.empty()) columns = arm;
  for (std::size_t i = 0; i < std::min(columns.size(), arm.size()); ++i) {
    columns[i].typing.add(arm[i].typing);
  }
}

}  // namespace

/// `own` is the common table that this defines. Its later arms may read what the earlier ones give.
TypedColumns Checker::check_select(const Select& select, const Names& outer, CommonTable* own) {
  WithClause with(select, outer.with);
  Names around{&outer, &with};
  TypedColumns columns;
  for (const Arm& arm : select.arms) {
    Names names{&around, &with};
    add_arm(columns, check_arm(arm, names));
    if (own != nullptr) add_arm(own->columns, renamed(columns, own->definition.columns));
    for (const Expr& key : select.order) {
      if (&arm != &arm_of_key(select, key)) continue;
      // Here a name by itself means an alias, before it means a column.
      const bool is_alias = key.form == Expr::Form::Column && key.table.empty() &&
                            std::ranges::count(names.aliases, key.name, &TypedColumn::name) > 0;
      if (!is_alias) check_key(key, names);
    }
  }
  for (const Expr& limit : select.limits) check(limit, around);
  return columns;
}

/// A sort key of a compound repeats an item of one of its arms, and must be edited as that is.
const Arm& Checker::arm_of_key(const Select& select, const Expr& key) const {
  const auto spelling = [&](const Expr& expr) {
    return tokens_.subspan(expr.span.first, expr.span.last - expr.span.first + 1);
  };
  const auto is_repeated = [&](const Item& item) {
    return item.expr &&
           std::ranges::equal(spelling(*item.expr), spelling(key), {}, &Token::text, &Token::text);
  };
  const auto arm = std::ranges::find_if(
      select.arms, [&](const Arm& each) { return std::ranges::any_of(each.items, is_repeated); });
  return arm != select.arms.end() ? *arm : select.arms.front();
}

TypedColumns Checker::check_arm(const Arm& arm, Names& names) {
  names.columns = check_sources(arm.from, *names.outer);
  for (const Window& window : arm.windows) names.windows[window.name] = check_window(window, names);

  TypedColumns columns;
  TypedColumns aliases;
  for (const Item& item : arm.items) {
    if (!item.expr) {
      std::ranges::move(names.expand(item.table), std::back_inserter(columns));
      continue;
    }
    columns.push_back(check_item(item, names));
    if (item.alias) aliases.push_back(columns.back());
  }
  tell_apart(columns);

  // The other clauses see the aliases, though the items themselves do not.
  names.aliases = std::move(aliases);
  check_joins(arm.from, names);
  if (arm.where) check(*arm.where, names);
  if (arm.having) check(*arm.having, names);
  for (const Expr& key : arm.groups) check_key(key, names);
  return columns;
}

TypedColumn Checker::check_item(const Item& item, Names& names) {
  const Expr& expr = *item.expr;
  const Expr* shown = expr.shown_column();
  const std::size_t edits_before = edits_.count();
  TypedColumn column{.typing = shown != nullptr ? check(expr, names) : check_key(expr, names)};
  if (shown != nullptr) {
    const TypedColumn* found = names.find_column(shown->table, shown->name);
    column.stored = found != nullptr && found->stored;
    column.name = item.alias.value_or(shown->name);
    return column;
  }
  // With no alias it is named by its text, and an outer query may use that name.
  const std::string_view text = edits_.original(expr.span);
  if (!item.alias && edits_.count() > edits_before) {
    edits_.wrap(expr.span, "", " AS " + quote_name(text));
  }
  column.name = item.alias.value_or(fold_case(text));
  return column;
}

void Checker::check_joins(const std::vector<Source>& sources, Names& names) {
  for (const Source& source : sources) {
    for (const Expr& argument : source.arguments) check(argument, names);
    if (source.on) check(*source.on, names);
    if (source.joined.empty()) continue;
    // Within parentheses a name that the other tables have too still means the inner table's.
    Names inner{&names, names.with};
    const bool muted = std::exchange(edits_.muted, true);
    inner.columns = check_sources(source.joined, *names.outer);
    edits_.muted = muted;
    check_joins(source.joined, inner);
  }
}

}  // namespace varve::sql
