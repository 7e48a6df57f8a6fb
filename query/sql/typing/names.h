#pragma once

#include <map>

#include "query/sql/syntax/tree.h"
#include "query/sql/typing/typing.h"

/// What the names in a query stand for, by SQLite's rules.
namespace varve::sql {

/// A column that a FROM clause brings.
struct Visible {
  TypedColumn column;
  std::vector<std::string> tables;  ///< What may stand before its dot.
  bool merged = false;              ///< USING has made one column of it and another.
};

struct CommonTable;

struct WithClause {
  WithClause(const Select& select, WithClause* outer);
  WithClause(const WithClause&) = delete;

  WithClause* outer;
  std::map<std::string, std::unique_ptr<CommonTable>> tables;
};

/// A table of a WITH clause. Like SQLite, the checker looks into one only when it is used.
struct CommonTable {
  const NamedSelect& definition;
  WithClause& clause;
  TypedColumns columns;
  bool entered = false;    ///< Its columns are known, or are being worked out.
  bool open = false;       ///< The checker is within it.
  bool recursive = false;  ///< It was used while it was open.
  bool edited = false;
};

/// The key of a window's ORDER BY, which the windows that build on it share.
struct SortedBy {
  const Expr& key;
  Typing typing;
  bool as_micros = false;  ///< It has been edited to be a number.
};

/// The names of one SELECT, and through `outer` those of the queries around it.
struct Names {
  const Names* outer = nullptr;
  WithClause* with = nullptr;
  std::vector<Visible> columns;
  TypedColumns aliases;
  std::map<std::string, std::shared_ptr<SortedBy>> windows;

  /// `table` may be empty. Null for what no table declares, such as `rowid`.
  const TypedColumn* find_column(const std::string& table, const std::string& name) const;
  CommonTable* find_common_table(const std::string& name) const;
  /// What `*` or `table.*` stands for.
  TypedColumns expand(const std::string& table) const;
};

/// The column of `left` that USING or NATURAL in `join` pairs with `right`, or else the end.
std::vector<Visible>::iterator find_shared(const Source& join, std::vector<Visible>& left,
                                           const Visible& right);

/// The columns under the names that a WITH or a view lists, if it lists any.
TypedColumns renamed(TypedColumns columns, const std::vector<std::string>& names);

/// Gives a repeated name the suffix that SQLite gives it in a subquery: `at:1`.
void tell_apart(TypedColumns& columns);

}  // namespace varve::sql
