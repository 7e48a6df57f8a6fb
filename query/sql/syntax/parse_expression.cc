#include <utility>

#include "query/format/cell.h"
#include "query/sql/syntax/parser.h"

namespace varve::sql {

using Form = Expr::Form;

/// How tightly SQLite's operators bind, the loosest first.
enum class Parser::Level {
  Or,
  And,
  Not,
  Equality,
  Order,
  Bits,
  Sum,
  Product,
  Concat,
  Collate,
  Sign
};

Expr Parser::expression() { return expression(Level::Or); }

Expr Parser::expression(Level least) {
  Expr expr{.span = {next_}, .mark = next_};
  read_primary(expr);
  expr.span.last = next_ - 1;
  for (auto level = next_level(); level && *level >= least; level = next_level()) {
    Expr whole{.span = expr.span, .mark = next_};
    whole.operands.push_back(std::move(expr));
    read_operation(whole, *level);
    whole.span.last = next_ - 1;
    expr = std::move(whole);
  }
  return expr;
}

std::vector<Expr> Parser::expressions() {
  std::vector<Expr> list;
  if (peek().is(")")) return list;
  do list.push_back(expression());
  while (accept(","));
  return list;
}

std::optional<Parser::Level> Parser::next_level() const {
  if (at_any({",", ")"})) return std::nullopt;
  if (peek().is("or")) return Level::Or;
  if (peek().is("and")) return Level::And;
  if (at_any({"=", "==", "<>", "!=", "is", "in", "between", "like", "glob", "regexp", "match",
              "isnull", "notnull", "not"})) {
    return Level::Equality;
  }
  if (at_any({"<", "<=", ">", ">="})) return Level::Order;
  if (at_any({"&", "|", "<<", ">>"})) return Level::Bits;
  if (at_any({"+", "-"})) return Level::Sum;
  if (at_any({"*", "/", "%"})) return Level::Product;
  if (at_any({"||", "->", "->>"})) return Level::Concat;
  if (peek().is("collate")) return Level::Collate;
  return std::nullopt;
}

void Parser::read_operation(Expr& expr, Level level) {
  const auto tighter = static_cast<Level>(static_cast<int>(level) + 1);
  accept("not");
  expr.name = fold_case(peek().text);
  expr.form = level >= Level::Bits ? Form::Operator
              : level > Level::Not ? Form::Compare
                                   : Form::Test;
  if (accept("in")) return read_in(expr);
  if (accept("collate")) {
    expr.form = Form::Collate;
    expr.name = name();
    return;
  }
  if (accept_any({"isnull", "notnull", "null"})) {
    expr.form = Form::Test;
    return;
  }
  if (accept("between")) {
    expr.operands.push_back(expression(Level::Not));
    expect("and");
  } else if (accept("is")) {
    accept("not");
    if (accept("distinct")) expect("from");
  } else if (accept_any({"like", "glob", "regexp", "match"})) {
    expr.form = Form::Test;
    expr.operands.push_back(expression(tighter));
    if (!accept("escape")) return;
  } else {
    ++next_;
  }
  expr.operands.push_back(expression(tighter));
}

void Parser::read_in(Expr& expr) {
  if (!accept("(")) {
    expr.select = std::make_unique<Select>(Select{.span = {next_}, .implied = true});
    Arm& arm = expr.select->arms.emplace_back();
    arm.items.emplace_back();
    table_name(arm.from.emplace_back());
    expr.select->span.last = next_ - 1;
    return;
  }
  if (at_select()) {
    expr.select = select();
  } else {
    for (Expr& member : expressions()) expr.operands.push_back(std::move(member));
  }
  expect(")");
  // To SQLite `IN ((SELECT ...))` means all the rows, and not only the first.
  if (expr.operands.size() != 2) return;
  Expr* only = &expr.operands[1];
  while (only->form == Form::Row && only->operands.size() == 1) only = only->operands.data();
  if (only->form != Form::Subquery) return;
  expr.select = std::move(only->select);
  expr.operands.pop_back();
}

void Parser::read_primary(Expr& expr) {
  expr.name = fold_case(peek().text);
  if (accept_any({"-", "+", "~"})) {
    expr.form = Form::Operator;
    expr.operands.push_back(expression(Level::Sign));
  } else if (accept_any({"not", "exists"})) {
    expr.form = Form::Test;
    expr.operands.push_back(expression(expr.name == "not" ? Level::Not : Level::Sign));
  } else if (accept("(")) {
    expr.form = at_select() ? Form::Subquery : Form::Row;
    if (expr.form == Form::Row) expr.operands = expressions();
    if (expr.form == Form::Subquery) expr.select = select();
    expect(")");
  } else if (accept("case")) {
    read_case(expr);
  } else if (accept("cast")) {
    expr.form = Form::Cast;
    expect("(");
    expr.operands.push_back(expression());
    expect("as");
    expr.name.clear();
    while (!at_any({"(", ")"})) expr.name += name() + ' ';
    if (accept("(") && !expressions().empty()) expect(")");
    expect(")");
  } else if (peek().is_name() && peek(1).is("(") && !peek().is("null")) {
    read_call(expr);
  } else if (peek(1).is(".") || (peek().is_name() && !at_any({"null", "current_timestamp",
                                                              "current_date", "current_time"}))) {
    expr.form = Form::Column;
    expr.name = name();
    while (accept(".")) expr.table = std::exchange(expr.name, name());
  } else if (peek().kind == Token::Kind::Symbol) {
    throw UnknownSyntax{peek().text};
  } else {
    ++next_;
  }
}

void Parser::read_case(Expr& expr) {
  expr.form = Form::Case;
  if (peek().is("when")) {
    expr.name.clear();
  } else {
    expr.conditions.push_back(expression());
  }
  while (accept("when")) {
    expr.conditions.push_back(expression());
    expect("then");
    expr.operands.push_back(expression());
  }
  if (accept("else")) expr.operands.push_back(expression());
  expect("end");
}

void Parser::read_call(Expr& expr) {
  expr.form = Form::Call;
  next_ += 2;
  accept_any({"distinct", "all"});
  if (!accept("*")) expr.operands = expressions();
  expr.conditions = sort_keys();
  expect(")");
  // FILTER and OVER are keywords only before what they need, and else the column's alias.
  if (peek(1).is("(") && accept("filter")) {
    expect("(");
    expect("where");
    expr.conditions.push_back(expression());
    expect(")");
  }
  if ((peek(1).is("(") || at_alias(1)) && accept("over")) {
    expr.window = std::make_unique<Window>(peek().is("(") ? window() : Window{.base = name()});
  }
}

}  // namespace varve::sql
