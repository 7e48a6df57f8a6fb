#include "query/sql/statements/typed_rows.h"

#include <algorithm>
#include <set>

namespace varve::sql {
namespace {

/// The token `FROM` of `SELECT columns FROM table [WHERE ...] [LIMIT ...]`, if the query is no more
/// than that. It then has one cursor, which stands on each row as SQLite delivers it.
const Token* from_of_plain_query(std::span<const Token> tokens) {
  std::size_t at = 0;
  const auto accept = [&](std::string_view word) {
    return at < tokens.size() && tokens[at].is(word) && ++at > 0;
  };
  const auto accept_name = [&] { return at < tokens.size() && tokens[at].is_name() && ++at > 0; };
  const auto at_clause = [&] {
    return at == tokens.size() || tokens[at].is(";") || tokens[at].is("where") ||
           tokens[at].is("limit");
  };

  if (!accept("select")) return nullptr;
  do {
    if (!accept("*") && !accept_name()) return nullptr;
  } while (accept(",") || accept("."));
  const std::size_t from = at;
  if (!accept("from") || !accept_name() || (accept(".") && !accept_name())) return nullptr;
  accept("as");
  if (!at_clause() && !(accept_name() && at_clause())) return nullptr;
  for (; at < tokens.size(); ++at) {
    for (const char* word : {"select", "values", "group", "having", "window", "order"}) {
      if (tokens[at].is(word)) return nullptr;
    }
    const bool reads_table =
        tokens[at].is("in") && at + 1 < tokens.size() && !tokens[at + 1].is("(");
    if (reads_table) return nullptr;
  }
  return &tokens[from];
}

}  // namespace

std::vector<std::string> Statement::predicates() const {
  std::set<std::string> names;
  for (const Fetcher& fetcher : execution_.fetchers)
    names.insert(fetcher.plan().source->schema().name);
  return {names.begin(), names.end()};
}

bool Statement::reads_system_table() const {
  return std::ranges::any_of(execution_.reads, [&](const auto& read) {
    return read.first.starts_with("varve_") && !connection_->catalog().find(read.first);
  });
}

std::optional<std::vector<std::size_t>> Statement::take_rows(const std::vector<Value>& parameters) {
  // A view may have the name of a table, and do anything.
  if (ended_ || connection_->has_views_ || execution_.fetchers.empty()) return {};
  const std::string text = sqlite3_sql(prepared_.get());
  const std::vector<Token> tokens = tokenize(text);
  const Token* from = from_of_plain_query(tokens);
  if (from == nullptr) return {};

  const std::vector<SqlTable::Field>& fields = execution_.fetchers[0].plan().source->fields();
  std::vector<std::size_t> slots;
  for (int i = 0; i < std::ssize(columns_); ++i) {
    if (types_[i] == nullptr) return {};
    const char* name = sqlite3_column_origin_name(prepared_.get(), i);
    slots.push_back(std::ranges::find(fields, name, &SqlTable::Field::name)->slot);
    execution_.slots_taken |= slot_bit(slots.back());
  }
  if (compile("SELECT NULL " + text.substr(from->start)) != SQLITE_OK) return {};
  for (int i = 0; i < std::ssize(parameters); ++i) sql::bind(prepared_.get(), i + 1, parameters[i]);
  const auto is_clause = [](const Token& token) { return token.is("where") || token.is("limit"); };
  Fetcher& fetcher = execution_.fetchers.back();
  if (std::ranges::none_of(tokens, is_clause) && !fetcher.plan().source->lacks_entities())
    direct_ = fetcher.open(all_rows_);
  return slots;
}

const Word* Statement::next_row() {
  if (!direct_) return step() ? execution_.last_row : nullptr;
  const Word* row = direct_->next();
  if (row != nullptr) return row;
  direct_.reset();
  ended_ = true;
  return nullptr;
}

void describe_columns(const Statement& statement, RowSupply& supply) {
  using enum ColumnShape::Form;
  supply.types = statement.types();
  supply.predicates = statement.predicates();
  supply.reads_system_table = statement.reads_system_table();
  for (std::size_t i = 0; i < supply.types.size(); ++i) {
    const Typing typing = statement.typing(i);
    const ColumnShape::Form computed = typing.only(kTime)     ? (typing.local ? LocalTime : Time)
                                       : typing.only(kDate)   ? Date
                                       : typing.only(kNumber) ? Int
                                       : typing.only(kText | kTimePart | kWrittenTime) ? Text
                                                                                       : Null;
    supply.shapes.push_back(supply.types[i] != nullptr ? shape_for(supply.types[i])
                                                       : ColumnShape{computed});
  }
}

}  // namespace varve::sql
