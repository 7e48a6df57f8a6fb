#include "query/sql/syntax/parser.h"

#include <algorithm>

#include "query/format/cell.h"

namespace varve::sql {

std::unique_ptr<Select> Parser::statement() {
  if (accept("explain") && accept("query")) expect("plan");
  if (!at_select()) return nullptr;
  std::unique_ptr<Select> query = select();
  expect_end();
  return query;
}

NamedSelect Parser::view() {
  expect("create");
  expect("view");
  NamedSelect view{name()};
  if (peek().is("(")) view.columns = names();
  expect("as");
  view.select = select();
  expect_end();
  return view;
}

const Token& Parser::peek(std::size_t ahead) const {
  static const Token kEnd;
  return next_ + ahead < tokens_.size() ? tokens_[next_ + ahead] : kEnd;
}

bool Parser::at_any(std::initializer_list<std::string_view> spellings, std::size_t ahead) const {
  return std::ranges::any_of(spellings, [&](std::string_view s) { return peek(ahead).is(s); });
}

bool Parser::at_alias(std::size_t ahead) const {
  const Token& token = peek(ahead);
  if (token.is("window")) return !peek(ahead + 2).is("as");
  return (token.is_name() || token.kind == Token::Kind::String) &&
         !at_any({"from",      "where",  "group", "having", "order", "limit",   "union",
                  "intersect", "except", "on",    "using",  "join",  "natural", "left",
                  "right",     "full",   "inner", "cross",  "outer", "indexed", "not"},
                 ahead);
}

bool Parser::accept(std::string_view spelling) { return accept_any({spelling}); }

bool Parser::accept_any(std::initializer_list<std::string_view> spellings) {
  if (!at_any(spellings)) return false;
  ++next_;
  return true;
}

void Parser::expect(std::string_view spelling) {
  if (!accept(spelling)) throw UnknownSyntax{peek().text};
}

void Parser::expect_end() {
  // SQLite lets the last comment stay open.
  if (next_ < tokens_.size() && peek().kind != Token::Kind::Unclosed) expect(";");
}

std::string Parser::name() {
  // SQLite takes a string for a name where only a name can stand.
  if (!peek().is_name() && peek().kind != Token::Kind::String) throw UnknownSyntax{peek().text};
  return fold_case(tokens_[next_++].text);
}

std::vector<std::string> Parser::names() {
  std::vector<std::string> list;
  expect("(");
  do list.push_back(name());
  while (accept(","));
  expect(")");
  return list;
}

}  // namespace varve::sql
