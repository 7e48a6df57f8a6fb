#include "query/sql/typing/rewrite.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "query/sql/syntax/parser.h"
#include "query/sql/typing/checker.h"
#include "storage/base/assert.h"
#include "storage/value/text.h"

namespace varve::sql {

/// A bare `?` has the number after the highest so far. SQLite knows those of the others.
std::map<std::size_t, Value> parameters_by_token(sqlite3_stmt* compiled,
                                                 std::span<const Token> tokens,
                                                 const std::vector<Value>& parameters) {
  std::map<std::size_t, Value> values;
  int highest = 0;
  for (std::size_t i = 0; i < tokens.size(); ++i) {
    if (tokens[i].kind != Token::Kind::Parameter) continue;
    const std::string& name = tokens[i].text;
    const int number = name == "?"      ? highest + 1
                       : name[0] == '?' ? std::stoi(name.substr(1))
                                        : sqlite3_bind_parameter_index(compiled, name.c_str());
    VARVE_ASSERT(number >= 1 && number <= std::ssize(parameters));
    highest = std::max(highest, number);
    values[i] = parameters[number - 1];
  }
  return values;
}

Rewritten rewrite_query(sqlite3_stmt* compiled, std::string_view text,
                        std::span<const Token> tokens, const std::vector<Value>& parameters,
                        KnownTables* known_tables) {
  try {
    const std::unique_ptr<Select> select = Parser(tokens).statement();
    if (!select) return {};
    Findings findings{sqlite3_db_handle(compiled), known_tables};
    Checker checker(text, tokens, findings, parameters_by_token(compiled, tokens, parameters));
    std::optional<std::string> edited = checker.check_statement(*select);
    return {std::move(edited), std::move(findings.columns), findings.needs_edits};
  } catch (const UnknownSyntax& unknown) {
    refuse_unchecked("unknown syntax near " + excerpt(unknown.near));
  }
}

void refuse_unchecked(std::string_view reason) {
  fail(fmt::format(
      "Varve cannot follow this query ({}), so its times would count as plain text; write it "
      "more simply, with WITH in place of deep nesting",
      printable_line(reason)));
}

std::optional<std::string> Checker::check_statement(const Select& select) {
  for (const NamedSelect& table : select.with) findings_.outermost_names.insert(table.name);
  findings_.columns = check_select(select, {});
  if (!findings_.stand_ins.empty()) {
    const std::string tables = fmt::format("{}", fmt::join(findings_.stand_ins, ", "));
    if (select.with.empty()) {
      edits_.wrap(select.span, "WITH " + tables + ' ', "");
    } else {
      const std::size_t first = select.span.first + 1;
      edits_.wrap({first + (tokens_[first].is("recursive") ? 1 : 0), select.span.last},
                  tables + ", ", "");
    }
  }
  if (edits_.count() == 0) return std::nullopt;
  return edits_.edited({0, select.span.last});
}

std::string Checker::quoted(const Expr& expr) const {
  return quote_tokens(edits_.text(), tokens_, expr.span.first, expr.span.last);
}

void Checker::refuse(const std::string& message) const {
  if (!edits_.muted) fail(message);
}

void Checker::refuse(const Expr& expr, std::string_view reason) const {
  refuse(fmt::format("{} {}", quoted(expr), reason));
}

}  // namespace varve::sql
