#include "query/sql/statements/statement.h"

#include <absl/time/clock.h>
#include <fmt/format.h>

#include <tuple>
#include <utility>

#include "query/sql/shards/crossing.h"
#include "query/sql/statements/advice.h"
#include "query/sql/statements/read_only.h"
#include "query/sql/summaries/summarise.h"
#include "query/sql/typing/rewrite.h"
#include "storage/base/assert.h"

namespace varve::sql {
namespace {

std::vector<Token> tokens_of_one_statement(std::string_view text) {
  if (text.find('\0') != std::string_view::npos) fail("the statement holds a NUL character");
  std::vector<Token> tokens = tokenize(text);
  const auto is_end = [](const Token& token) { return token.is(";"); };
  tokens.erase(tokens.begin(), std::ranges::find_if_not(tokens, is_end));
  check_only_reads(tokens);
  if (!std::all_of(std::ranges::find_if(tokens, is_end), tokens.end(), is_end)) {
    fail("there is more than one statement");
  }
  return tokens;
}

/// SQLite tells rows apart by their key when it unites the branches of an OR, and when it looks for
/// the unmatched rows of a right or full join.
bool may_compare_rows(std::span<const Token> tokens) {
  return std::ranges::any_of(tokens, [](const Token& token) {
    return token.is("or") || token.is("right") || token.is("full");
  });
}

}  // namespace

template <typename Call>
int Statement::call_sqlite(Call call) {
  Execution* const outer = std::exchange(connection_->context_.execution, &execution_);
  connection_->now_ = now_;
  const int code = call();
  connection_->context_.execution = outer;
  if (execution_.error) std::rethrow_exception(execution_.error);
  return code;
}

Statement::Statement(std::shared_ptr<Connection> connection, std::string_view text,
                     const std::vector<Value>& parameters)
    : connection_(std::move(connection)),
      text_(text),
      now_(absl::ToUnixMicros(absl::Now())),
      execution_(connection_->reader_->options()) {
  const std::vector<Token> tokens = tokens_of_one_statement(text);
  ended_ = tokens.empty();
  if (ended_) return;
  execution_.whole_rows = connection_->views_need_whole_rows_ || may_compare_rows(tokens);
  if (tokens[0].is("create")) connection_->views_need_whole_rows_ = execution_.whole_rows;
  if (tokens[0].is("create")) connection_->has_views_ = true;
  connection_->has_only_queried_ &= tokens[0].is("select") || tokens[0].is("with");
  Catalog& catalog = connection_->context_.catalog;
  catalog.declare_mentioned(connection_->db_.get(), tokens);

  compile_first(tokens);
  describe_columns();
  check_count(parameters);
  shown_fact_ = find_shown_fact(prepared_.get(), catalog, tokens);

  // The names of the columns and any complaint are thus about the text that the user wrote.
  Rewritten rewritten =
      rewrite_query(prepared_.get(), text, tokens, parameters,
                    connection_->has_views_ ? nullptr : &connection_->known_tables_);
  // Edits nest deeper than what they wrap, and so may pass one of SQLite's limits.
  if (rewritten.text && compile(*rewritten.text) != SQLITE_OK && rewritten.needs_edits) {
    refuse_unchecked(last_error(connection_->db_.get()).what());
  }
  if (may_gain_by_summaries(tokens, execution_)) use_summaries(parameters);
  if (sqlite3_stmt_isexplain(prepared_.get()) == 0) {
    typings_ = std::move(rewritten.columns);
    warnings_ = find_warnings(catalog, execution_, tokens, connection_->model_chosen_);
    // SQLite gives a compound the column types of one arm, though another may bring local times.
    for (std::size_t i = 0; i < types_.size(); ++i) {
      if (typing(i).local) types_[i] = nullptr;
    }
  }
  VARVE_ASSERT(sqlite3_column_count(prepared_.get()) == std::ssize(columns_));
  VARVE_ASSERT(sqlite3_bind_parameter_count(prepared_.get()) == std::ssize(parameters));
  for (int i = 0; i < std::ssize(parameters); ++i) sql::bind(prepared_.get(), i + 1, parameters[i]);
}

/// If SQLite does not take the new text, as with one that nests too deeply, the old one stands.
void Statement::use_summaries(const std::vector<Value>& parameters) {
  sqlite3* db = connection_->db_.get();
  if (!connection_->functions_) connection_->functions_.emplace(db);
  const std::string text = sqlite3_sql(prepared_.get());
  const std::vector<Token> tokens = tokenize(text);
  const BoundQuery query{db,
                         text,
                         tokens,
                         parameters_by_token(prepared_.get(), tokens, parameters),
                         *connection_->functions_,
                         connection_->has_views_};
  if (const std::optional<std::string> edited =
          summarise_query(query, connection_->catalog(), execution_))
    compile(*edited);
}

std::optional<std::string> Statement::crossing() const {
  return find_crossing(connection_->db_.get(), connection_->catalog(), text_,
                       tokens_of_one_statement(text_));
}

int Statement::compile(const std::string& text) {
  Prepared compiled;
  const int code = call_sqlite([&] {
    sqlite3_stmt* made = nullptr;
    const int result = sqlite3_prepare_v2(connection_->db_.get(), text.c_str(), -1, &made, nullptr);
    compiled.reset(made);
    return result;
  });
  if (code == SQLITE_OK) prepared_ = std::move(compiled);
  return code;
}

void Statement::compile_first(std::span<const Token> tokens) {
  if (compile(text_) == SQLITE_OK) return;
  const Error error = last_error(connection_->db_.get());
  const std::string_view message = error.what();
  if (message.ends_with("may not be modified") || message.starts_with("use DROP TABLE")) {
    refuse_write();
  }
  throw with_suggestion(error, connection_->context_.catalog, text_, tokens);
}

void Statement::describe_columns() {
  sqlite3_stmt* const statement = prepared_.get();
  for (int i = 0; i < sqlite3_column_count(statement); ++i) {
    const char* name = sqlite3_column_name(statement, i);
    columns_.emplace_back(name != nullptr ? name : "");
    types_.push_back(
        sqlite3_stmt_isexplain(statement) != 0
            ? nullptr
            : connection_->context_.catalog.column_type(sqlite3_column_database_name(statement, i),
                                                        sqlite3_column_table_name(statement, i),
                                                        sqlite3_column_origin_name(statement, i)));
  }
}

void Statement::check_count(const std::vector<Value>& parameters) const {
  const int count = sqlite3_bind_parameter_count(prepared_.get());
  if (count != std::ssize(parameters)) {
    fail(fmt::format("the statement has {} parameter{}, but {} given", count, count == 1 ? "" : "s",
                     parameters.size() == 1 ? "1 is" : fmt::format("{} are", parameters.size())));
  }
}

Statement::~Statement() {
  if (begun_in_ && begun_in_->is_inherited()) std::ignore = prepared_.release();
}

bool Statement::step() {
  if (execution_.error) std::rethrow_exception(execution_.error);
  if (ended_) return false;
  if (!begun_in_) begun_in_.emplace();
  begun_in_->refuse_inherited("a result that is partly read", "ask the query again here");
  const int code = call_sqlite([&] { return sqlite3_step(prepared_.get()); });
  if (code != SQLITE_ROW && code != SQLITE_DONE) {
    execution_.error = std::make_exception_ptr(last_error(connection_->db_.get()));
    std::rethrow_exception(execution_.error);
  }
  ended_ = code == SQLITE_DONE;
  return !ended_;
}

void Statement::read(std::vector<Value>& row) const {
  row.resize(types_.size());
  for (int i = 0; i < std::ssize(row); ++i) execution_.converter.read(value(i), types_[i], row[i]);
}

}  // namespace varve::sql
