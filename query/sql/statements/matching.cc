#include "query/sql/statements/matching.h"

#include <absl/strings/match.h>
#include <fmt/format.h>

#include <algorithm>

#include "query/sql/statements/statement.h"
#include "query/sql/syntax/parser.h"
#include "storage/value/dynamic.h"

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

Mentions mentions_of(const Schema& schema, std::string_view condition) {
  Mentions mentions;
  std::set<std::uint32_t> slots;
  bool follows_text = false;
  for (const sql::Token& token : sql::tokenize(condition)) {
    for (const char* sign : {"<", "<=", ">", ">=", "between"}) mentions.has_bound |= token.is(sign);
    if (token.kind == sql::Token::Kind::String && follows_text)
      mentions.texts.push_back(token.text);
    for (std::size_t column = 0; token.is_name() && column < schema.columns.size(); ++column) {
      if (!absl::EqualsIgnoreCase(token.text, schema.columns[column].name)) continue;
      slots.insert(schema.slot(column));
      follows_text = schema.columns[column].type->required()->kind == Kind::Text;
    }
  }
  mentions.slots.assign(slots.begin(), slots.end());
  return mentions;
}

void keep_matching(const std::shared_ptr<Reader>& reader, PredicateId predicate, const Slots& slots,
                   std::string_view condition, std::set<std::string>& values) {
  const Schema& schema = reader->program().predicates[predicate].schema;
  const auto connection = std::make_shared<sql::Connection>(reader, std::nullopt);
  std::string columns = "\"#\"";
  for (const std::uint32_t slot : slots)
    columns += ", " + sql::quote_name(schema.columns[slot - schema.slot(0)].name);
  const std::vector<std::string> all(values.begin(), values.end());
  values.clear();
  constexpr std::size_t kParametersAtOnce = 900;
  for (std::size_t next = 0; next < all.size();) {
    std::vector<Value> parameters;
    std::string rows;
    for (Pool pool; next < all.size() && parameters.size() < kParametersAtOnce; ++next) {
      rows += fmt::format("{}({}", rows.empty() ? "" : ", ", next);
      std::string_view bytes = all[next];
      for (const std::uint32_t slot : slots) {
        parameters.push_back(
            to_value(schema.slot_type(slot), decode(schema.slot_type(slot), bytes, pool)));
        rows += ", ?";
      }
      rows += ')';
    }
    sql::Statement statement(
        connection,
        fmt::format(
            "WITH \"#rows\"({}) AS (VALUES {}) SELECT \"#\" FROM \"#rows\" AS {} WHERE ({}\n)",
            columns, rows, sql::quote_name(connection->catalog().table_name(predicate)), condition),
        parameters);
    while (statement.step()) values.insert(all.at(sqlite3_value_int64(statement.value(0))));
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
