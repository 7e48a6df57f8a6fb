#include "query/sql/statements/matching.h"

#include <fmt/format.h>

#include <algorithm>

#include "query/sql/statements/statement.h"
#include "query/sql/syntax/parser.h"

namespace varve {
namespace {

/// What passes cannot reach outside a pair of parentheses around it. SQLite judges the rest.
void check_enclosable(std::string_view condition) {
  const std::vector<sql::Token> tokens = sql::tokenize(condition);
  bool enclosable = !tokens.empty();
  int depth = 0;
  for (const sql::Token& token : tokens) {
    depth += token.is("(") ? 1 : token.is(")") ? -1 : 0;
    enclosable &= depth >= 0 && !token.is(";") && token.kind != sql::Token::Kind::Unclosed;
    enclosable &= token.kind != sql::Token::Kind::Parameter;
  }
  if (!enclosable || depth != 0 || tokens[0].is("select") || tokens[0].is("with") ||
      tokens[0].is("values")) {
    sql::fail("the condition must be one SQL expression, as after WHERE");
  }
}

/// A query can be asked again, but here an answer that misleads would remove the wrong facts.
void refuse_if_warned(const std::vector<std::string>& warnings) {
  if (warnings.empty()) return;
  sql::fail(warnings[0] + "\n  nothing was retracted, since a warning is an error in a retraction");
}

std::string query_for(const sql::Catalog& catalog, PredicateId predicate,
                      std::string_view condition) {
  check_enclosable(condition);
  return fmt::format("SELECT {} FROM loaded.{} WHERE ({}\n)", sql::kKeyColumn,
                     sql::quote_name(catalog.table_name(predicate)), condition);
}

/// A window cannot stand in a condition, but for within a subquery.
bool holds_select(const sql::Expr& expr) {
  return expr.select || std::ranges::any_of(expr.operands, holds_select) ||
         std::ranges::any_of(expr.conditions, holds_select);
}

}  // namespace

void for_each_matching(const std::shared_ptr<Reader>& reader, PredicateId predicate,
                       std::string_view condition,
                       const std::function<void(const Word* row)>& visit) {
  const Schema& schema = reader->program().predicates[predicate].schema;
  const auto connection = std::make_shared<sql::Connection>(reader, std::nullopt);
  sql::Statement statement(connection, query_for(connection->catalog(), predicate, condition), {});
  refuse_if_warned(statement.warnings());
  std::vector<Word> row(schema.width());
  for (Pool pool; statement.step(); pool.clear()) {
    decode_row(schema, sql::text_of(statement.value(0)), pool, row.data());
    visit(row.data());
  }
}

bool has_subquery(const std::shared_ptr<sql::Connection>& connection, PredicateId predicate,
                  std::string_view condition) {
  const std::string query = query_for(connection->catalog(), predicate, condition);
  const sql::Statement accepted(connection, query, {});  // The parser relies on that.
  const std::vector<sql::Token> tokens = sql::tokenize(query);
  const std::unique_ptr<sql::Select> select = sql::Parser(tokens).statement();
  const std::optional<sql::Expr>& where = select->arms[0].where;
  return where && holds_select(*where);
}

}  // namespace varve
