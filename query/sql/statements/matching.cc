#include "query/sql/statements/matching.h"

#include <fmt/format.h>

#include "query/sql/statements/statement.h"
#include "storage/value/text.h"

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
    // A parameter such as $a(...) may hide parentheses and quotes from this count.
    enclosable &= !token.is(":") && !token.is("@") && !token.is("#") &&
                  (token.kind != sql::Token::Kind::Word || !token.text.starts_with('$'));
  }
  if (!enclosable || depth != 0 || tokens[0].is("select") || tokens[0].is("with") ||
      tokens[0].is("values")) {
    sql::fail("the condition must be one SQL expression, as after WHERE");
  }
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
  // A query only warns of this, but here a mistyped date could select everything.
  if (!statement.odd_times().empty()) {
    sql::fail(excerpt(*statement.odd_times().begin()) + " is no ISO 8601 time");
  }
  std::vector<Word> row(schema.width());
  for (Pool pool; statement.step(); pool.clear()) {
    decode_row(schema, sql::text_of(statement.value(0)), pool, row.data());
    visit(row.data());
  }
}

}  // namespace varve
