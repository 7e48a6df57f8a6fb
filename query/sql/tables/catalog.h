#pragma once

#include <deque>
#include <map>
#include <set>
#include <span>

#include "query/sql/bridge/sqlite.h"
#include "query/sql/syntax/tokens.h"
#include "query/sql/tables/sql_table.h"

namespace varve::sql {

inline constexpr const char* kModuleName = "varve";
inline constexpr const char* kListingModuleName = "varve_listing";
inline constexpr const char* kNumberedModuleName = "varve_numbered";

struct SystemTable;

/// The tables of a connection. Each is declared to SQLite only when a statement mentions it, so
/// that opening costs the same however many predicates there are.
class Catalog {
 public:
  Catalog(const Reader& reader, std::size_t model);

  /// Whether no table holds anything of its commit, so that it can go on to another.
  bool can_turn() const { return system_declared_.empty(); }
  /// For a reader whose ledger has the same Compiled, or for none until the next call.
  void turn_to(const Reader* reader, std::size_t model);

  const Reader& reader() const { return *reader_; }
  std::size_t model() const { return model_; }

  /// The predicate's own name, unless SQL could not tell it from another or reserves it.
  const std::string& table_name(PredicateId predicate) const { return names_[predicate]; }
  /// Of the predicates and of the tables that describe the database.
  std::vector<std::string> table_names() const;
  std::optional<PredicateId> find(std::string_view table) const;

  void declare_mentioned(sqlite3* db, std::span<const Token> tokens);

  /// By the argument that its module was given.
  const SqlTable& table(std::size_t number) const { return tables_.at(number); }
  /// Null unless a statement has mentioned it.
  const SqlTable* declared(const std::string& schema, std::string_view table) const;
  /// Of a column of a declared table, and null for any other.
  const Type* column_type(const char* schema, const char* table, const char* column) const;

 private:
  void declare(sqlite3* db, Scope scope, PredicateId predicate);

  const Reader* reader_;
  std::size_t model_;
  std::vector<std::reference_wrapper<const SystemTable>> system_tables_;
  std::vector<std::string> names_;
  std::map<std::string, PredicateId> by_folded_name_;
  std::deque<SqlTable> tables_;
  std::map<std::pair<std::string, PredicateId>, const SqlTable*> declared_;  // By schema.
  std::set<std::string> system_declared_;
};

}  // namespace varve::sql
