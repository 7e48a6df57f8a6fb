#include "query/sql/statements/matching.h"

#include <fmt/format.h>

#include "query/sql/statements/statement.h"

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

/// A query can be asked again, but here a mistyped date could remove everything.
void refuse_if_warned(const std::vector<std::string>& warnings) {
  if (warnings.empty()) return;
  sql::fail(warnings[0] + "\n  nothing was retracted, since a warning is an error in a retraction");
}

}  // namespace

void for_each_matching(const std::shared_ptr<Reader>& reader, PredicateId predicate,
                       std::string_view condition,
                       const std::function<void(const Word* row)>& visit) {
  const Schema& schema = reader->program().predicates[predicate].schema;
  check_enclosable(condition);
  const auto connection = std::make_shared<sql::Connection>(reader, std::nullopt);
  sql::Statement statement(
      connection,
      fmt::format("SELECT {} FROM loaded.{} WHERE ({}\n)", sql::kKeyColumn,
                  sql::quote_name(connection->catalog().table_name(predicate)), condition),
      {});
  refuse_if_warned(statement.warnings());
  std::vector<Word> row(schema.width());
  for (Pool pool; statement.step(); pool.clear()) {
    refuse_if_warned(statement.late_warnings());
    decode_row(schema, sql::text_of(statement.value(0)), pool, row.data());
    visit(row.data());
  }
  refuse_if_warned(statement.late_warnings());
}

}  // namespace varve
