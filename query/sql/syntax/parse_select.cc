#include <utility>

#include "query/format/cell.h"
#include "query/sql/syntax/parser.h"

namespace varve::sql {

std::unique_ptr<Select> Parser::select() {
  auto query = std::make_unique<Select>();
  query->span.first = next_;
  if (accept("with")) {
    accept("recursive");
    do query->with.push_back(named_select());
    while (accept(","));
  }
  do {
    std::string compound = query->arms.empty() ? "" : fold_case(tokens_[next_ - 1].text);
    if (accept("all")) compound += " all";
    if (!accept("values")) {
      query->arms.emplace_back(arm()).compound = compound;
      continue;
    }
    do {
      query->arms.push_back({.compound = std::exchange(compound, "union all")});
      std::vector<Item>& items = query->arms.back().items;
      expect("(");
      for (Expr& cell : expressions()) {
        items.push_back({std::move(cell), "", "column" + std::to_string(items.size() + 1)});
      }
      expect(")");
    } while (accept(","));
  } while (accept_any({"union", "intersect", "except"}));
  query->order = sort_keys();
  if (accept("limit")) query->limits = expressions();
  if (accept("offset")) query->limits.push_back(expression());
  query->span.last = next_ - 1;
  return query;
}

NamedSelect Parser::named_select() {
  NamedSelect named{name()};
  if (peek().is("(")) named.columns = names();
  expect("as");
  accept("not");
  accept("materialized");
  expect("(");
  named.select = select();
  expect(")");
  return named;
}

Arm Parser::arm() {
  Arm arm;
  expect("select");
  arm.distinct = accept("distinct");
  accept("all");
  do arm.items.push_back(item());
  while (accept(","));
  if (accept("from")) arm.from = sources();
  if (accept("where")) arm.where = expression();
  if (accept("group") && accept("by")) arm.groups = expressions();
  if (accept("having")) arm.having = expression();
  if (!accept("window")) return arm;
  do {
    std::string window_name = name();
    expect("as");
    arm.windows.emplace_back(window()).name = std::move(window_name);
  } while (accept(","));
  return arm;
}

Item Parser::item() {
  Item item;
  if (peek(1).is(".") && peek(2).is("*")) {
    item.table = name();
    expect(".");
  }
  if (accept("*")) return item;
  item.expr = expression();
  item.alias = alias();
  return item;
}

std::vector<Source> Parser::sources() {
  std::vector<Source> list;
  bool natural = false;
  bool left = false;
  bool right = false;
  do {
    Source& added = list.emplace_back(source());
    added.natural = std::exchange(natural, false);
    added.keeps_left = std::exchange(left, false);
    added.keeps_right = std::exchange(right, false);
    for (; at_any({"natural", "left", "right", "full", "inner", "cross", "outer"}); ++next_) {
      natural |= peek().is("natural");
      left |= at_any({"left", "full"});
      right |= at_any({"right", "full"});
    }
  } while (accept_any({",", "join"}));
  return list;
}

Source Parser::source() {
  Source source;
  if (accept("(")) {
    if (at_select()) {
      source.select = select();
    } else {
      source.joined = sources();
    }
    expect(")");
  } else {
    table_name(source);
  }
  source.alias = alias();
  if (accept("not")) expect("indexed");
  if (accept("indexed") && accept("by")) name();
  if (accept("on")) source.on = expression();
  if (accept("using")) source.shared = names();
  return source;
}

void Parser::table_name(Source& source) {
  source.table_span.first = next_;
  source.table = name();
  if (accept(".")) source.schema = std::exchange(source.table, name());
  source.table_span.last = next_ - 1;
  if (!accept("(")) return;
  source.arguments = expressions();
  expect(")");
}

std::optional<std::string> Parser::alias() {
  return accept("as") || at_alias() ? std::optional(name()) : std::nullopt;
}

std::vector<Expr> Parser::sort_keys() {
  std::vector<Expr> keys;
  if (!accept("order")) return keys;
  expect("by");
  do {
    keys.push_back(expression());
    accept_any({"asc", "desc"});
    if (accept("nulls")) accept_any({"first", "last"});
  } while (accept(","));
  return keys;
}

Window Parser::window() {
  Window window;
  expect("(");
  if (!at_any({")", "partition", "order", "range", "rows", "groups"})) window.base = name();
  if (accept("partition") && accept("by")) window.partition = expressions();
  window.order = sort_keys();
  window.by_range = peek().is("range");
  if (accept_any({"range", "rows", "groups"})) {
    accept("between");
    do {
      if (!accept_any({"unbounded", "current"})) window.offsets.push_back(expression());
      accept_any({"preceding", "following", "row"});
    } while (accept("and"));
    while (accept_any({"exclude", "no", "others", "current", "row", "group", "ties"})) continue;
  }
  expect(")");
  return window;
}

}  // namespace varve::sql
