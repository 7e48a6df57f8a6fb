#pragma once

#include "query/sql/statements/connection.h"
#include "query/sql/statements/shown_fact.h"
#include "query/sql/typing/typing.h"
#include "storage/base/process.h"

namespace varve::sql {

/// One statement of a user's, from its text to its last row.
class Statement {
 public:
  Statement(std::shared_ptr<Connection> connection, std::string_view text,
            const std::vector<Value>& parameters);
  Statement(const Statement&) = delete;
  ~Statement();

  const std::vector<std::string>& columns() const { return columns_; }
  const std::vector<std::string>& warnings() const { return warnings_; }
  /// As Result::predicate and Result::fact_columns.
  const ShownFact& shown_fact() const { return shown_fact_; }
  bool is_query_plan() const { return sqlite3_stmt_isexplain(prepared_.get()) == 2; }
  const ReadPlan* plan(std::size_t number) const {
    return number < execution_.fetchers.size() ? &execution_.fetchers[number].plan() : nullptr;
  }

  /// Null for a column that is computed.
  const std::vector<const Type*>& types() const { return types_; }
  /// What the values of a column may be.
  Typing typing(std::size_t column) const {
    return typings_.size() == columns_.size() ? typings_[column].typing : Typing{kAnything};
  }
  std::vector<std::string> predicates() const;
  bool reads_system_table() const;
  /// As Sql::crossing.
  std::optional<std::string> crossing() const;

  /// If the query only picks rows and columns of one table, this spares SQLite the columns, and
  /// returns their slots in next_row(). read() and value() are then of no use. Call it before
  /// step().
  std::optional<std::vector<std::size_t>> take_rows(const std::vector<Value>& parameters);
  /// Null at the end.
  const Word* next_row();

  /// Whether there is another row. After the end there never is, and a failure repeats.
  bool step();
  sqlite3_value* value(int column) const { return sqlite3_column_value(prepared_.get(), column); }
  void read(std::vector<Value>& row) const;

 private:
  template <typename Call>
  int call_sqlite(Call call);
  int compile(const std::string& text);
  void compile_first(std::span<const Token> tokens);
  void use_summaries(const std::vector<Value>& parameters);
  void describe_columns();
  void check_count(const std::vector<Value>& parameters) const;

  std::shared_ptr<Connection> connection_;
  std::string text_;  // As the user wrote it.
  Word now_;
  Execution execution_;
  Prepared prepared_;  // Its cursors use the members above.
  std::vector<std::string> columns_;
  std::vector<const Type*> types_;
  TypedColumns typings_;
  std::vector<std::string> warnings_;
  ShownFact shown_fact_;
  std::optional<OwningProcess> begun_in_;  // SQLite sorts on threads, which a fork leaves behind.
  bool ended_ = false;
  const Lookup all_rows_;
  Stream direct_;  // In place of SQLite, if it would only pass on each row of a table.
};

}  // namespace varve::sql
