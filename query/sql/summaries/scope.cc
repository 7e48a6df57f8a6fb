#include "query/sql/summaries/scope.h"

#include "query/format/cell.h"
#include "query/sql/bridge/values.h"

namespace varve::sql {
namespace {

bool is_constant(const Expr& expr, const FunctionTraits& functions) {
  bool is_so = expr.form != Expr::Form::Column && expr.form != Expr::Form::Collate &&
               !expr.select && !expr.window && !functions.is_aggregate(expr) &&
               !functions.volatiles.contains(expr.name);
  for_each_part(expr, [&](const Expr& part) { is_so = is_so && is_constant(part, functions); });
  return is_so;
}

}  // namespace

FunctionTraits::FunctionTraits(sqlite3* db) {
  const Prepared list = prepare(db, "PRAGMA function_list");
  const auto text = [&](int column) { return text_of(sqlite3_column_value(list.get(), column)); };
  while (step(list.get())) {
    if (text(2) != "s") {
      aggregates.emplace(text(0), sqlite3_column_int(list.get(), 4));
    } else if ((sqlite3_column_int(list.get(), 5) & SQLITE_DETERMINISTIC) == 0) {
      volatiles.emplace(text(0));
    }
  }
}

OwnedValue BoundQuery::constant(const Expr& expr) const {
  if (!is_constant(expr, functions)) return nullptr;
  std::string select = "SELECT";
  std::vector<const Value*> values;
  for (std::size_t i = expr.span.first; i <= expr.span.last; ++i) {
    const bool is_parameter = tokens[i].kind == Token::Kind::Parameter;
    if (is_parameter) values.push_back(&parameters.at(i));
    select.append(" ").append(
        is_parameter ? "?" : text.substr(tokens[i].start, tokens[i].end - tokens[i].start));
  }
  try {
    const Prepared statement = prepare(db, select);
    for (int i = 0; i < std::ssize(values); ++i) sql::bind(statement.get(), i + 1, *values[i]);
    step(statement.get());
    return copy_of(sqlite3_column_value(statement.get(), 0));
  } catch (const Error&) {
    return nullptr;  // The query raises it again, if it ever comes to that expression.
  }
}

const SqlTable::Field* TableInScope::field(const Expr& expr) const {
  if (expr.form != Expr::Form::Column || (!expr.table.empty() && expr.table != name))
    return nullptr;
  const auto found = std::ranges::find(table.fields(), expr.name, [](const SqlTable::Field& field) {
    return fold_case(field.name);
  });
  return found != table.fields().end() ? &*found : nullptr;
}

void for_each_part(const Expr& expr, absl::FunctionRef<void(const Expr&)> visit) {
  for (const Expr& part : expr.operands) visit(part);
  for (const Expr& part : expr.conditions) visit(part);
  if (expr.window) for_each_part(*expr.window, visit);
}

void for_each_part(const Window& window, absl::FunctionRef<void(const Expr&)> visit) {
  for (const std::vector<Expr>* parts : {&window.partition, &window.order, &window.offsets}) {
    for (const Expr& part : *parts) visit(part);
  }
}

}  // namespace varve::sql
