#include "query/sql/statements/read_only.h"

#include <fmt/format.h>

#include "query/format/cell.h"
#include "storage/value/text.h"

namespace varve::sql {
namespace {

bool is_among(std::string_view word, std::initializer_list<std::string_view> words) {
  return std::ranges::find(words, fold_case(word)) != words.end();
}

void authorize(Execution& execution, int action, std::string_view first, std::string_view second,
               std::string_view schema) {
  switch (action) {
    case SQLITE_SELECT:
    case SQLITE_RECURSIVE:
    case SQLITE_CREATE_TEMP_VIEW:
    case SQLITE_DROP_TEMP_VIEW: return;
    case SQLITE_READ:
      if (schema == "main" || schema.empty()) execution.reads.emplace(fold_case(first), second);
      return;
    case SQLITE_FUNCTION:
      if (!is_among(second, {"load_extension", "fts3_tokenizer"})) return;
      fail(fmt::format("{}() is not available", second));
    case SQLITE_PRAGMA:
      if (is_among(first, {"table_info", "table_xinfo", "table_list", "database_list",
                           "function_list", "collation_list", "compile_options"})) {
        return;
      }
      fail(fmt::format("PRAGMA {} is not available: SQL only reads", printable_line(first)));
    case SQLITE_CREATE_VIEW: fail("a view cannot be stored; use CREATE TEMP VIEW, or write a rule");
    case SQLITE_INSERT:
    case SQLITE_UPDATE:
    case SQLITE_DELETE:
      // Views and table functions do this on their own behalf, and SQLite lets no user do it.
      if (is_among(first, {"sqlite_master", "sqlite_temp_master"})) return;
      if (action == SQLITE_DELETE && schema == "temp") return;  // DROP VIEW.
      [[fallthrough]];
    default: refuse_write();
  }
}

}  // namespace

void refuse_write() {
  fail(
      "SQL only reads: `varve load` adds facts, `varve retract` removes them, and `varve program` "
      "changes the predicates");
}

void check_only_reads(std::span<const Token> tokens) {
  if (!tokens.empty() && tokens[0].is("explain")) {
    tokens = tokens.subspan(tokens.size() > 2 && tokens[1].is("query") ? 3 : 1);
  }
  if (tokens.empty() || tokens[0].kind != Token::Kind::Word) return;
  const std::string& verb = tokens[0].text;
  if (is_among(verb, {"begin", "commit", "end", "rollback", "savepoint", "release"})) {
    fail("there are no transactions: SQL only reads, and each query sees one whole commit");
  }
  if (is_among(verb, {"create", "drop"})) {
    const auto says = [&](std::string_view word) {
      return (tokens.size() > 1 && tokens[1].is(word)) || (tokens.size() > 2 && tokens[2].is(word));
    };
    if (says("index")) fail("a snapshot cannot change its indexes; a Database can");
    if (!says("view")) refuse_write();
  }
  if (is_among(verb, {"insert", "replace", "update", "delete", "alter", "attach", "detach",
                      "vacuum", "reindex", "analyze", "truncate"})) {
    refuse_write();
  }
}

void install_authorizer(sqlite3* db, Context& context) {
  const auto ask = [](void* data, int action, const char* first, const char* second,
                      const char* schema, const char*) {
    Execution* execution = static_cast<Context*>(data)->execution;
    if (execution == nullptr) return SQLITE_OK;
    const int code = execution->guard([&] {
      authorize(*execution, action, first ? first : "", second ? second : "", schema ? schema : "");
    });
    return code == SQLITE_OK ? SQLITE_OK : SQLITE_DENY;
  };
  check(db, sqlite3_set_authorizer(db, ask, &context));
}

}  // namespace varve::sql
