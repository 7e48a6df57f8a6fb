#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

/// The parts of a SELECT that decide what its expressions mean. Names are in lower case.
namespace varve::sql {

/// Positions in the list of tokens, both included.
struct Span {
  std::size_t first = 0;
  std::size_t last = 0;
};

struct Select;
struct Window;

struct Expr {
  enum class Form {
    Literal,   ///< One token: a constant, a parameter, or CURRENT_TIMESTAMP and its like.
    Column,    ///< `table`.`name`.
    Call,      ///< `name`(`operands`), with `conditions` for FILTER, and perhaps a `window`.
    Operator,  ///< Arithmetic, `||` or a JSON arrow, on one operand or two.
    Compare,   ///< The first operand with each other one, or with the rows of `select`.
    Test,      ///< Anything else that is true or false: AND, OR, NOT, LIKE, ISNULL, EXISTS.
    Case,  ///< The operands are its results. If it has a `name`, the first condition is its base.
    Cast,  ///< To the type `name`.
    Collate,  ///< By the collation `name`.
    Row,      ///< One or more operands in parentheses.
    Subquery,
  };

  Form form = Form::Literal;
  Span span;
  std::size_t mark = 0;  ///< The token of its operator.
  std::string name;
  std::string table;
  std::vector<Expr> operands;
  std::vector<Expr> conditions;
  std::unique_ptr<Select> select;
  std::unique_ptr<Window> window;

  /// What stands within any parentheses around it.
  const Expr& bare() const {
    return form == Form::Row && operands.size() == 1 ? operands[0].bare() : *this;
  }
  /// The column that it shows as an item, and whose name it then has. Null if it is computed.
  const Expr* shown_column() const {
    const Expr& inner = bare();
    if (inner.form == Form::Collate) return inner.operands[0].shown_column();
    return inner.form == Form::Column ? &inner : nullptr;
  }
};

struct Window {
  std::string name;  ///< In a WINDOW clause.
  std::string base;
  std::vector<Expr> partition;
  std::vector<Expr> order;
  bool by_range = false;
  std::vector<Expr> offsets;  ///< What stands before PRECEDING and FOLLOWING.
};

/// One entry of the list after SELECT.
struct Item {
  std::optional<Expr> expr;  ///< None for `*` and `table.*`.
  std::string table;
  std::optional<std::string> alias;
};

/// One entry after FROM: a table, a subquery, or a join in parentheses.
struct Source {
  std::string schema;
  std::string table;
  Span table_span;
  std::vector<Expr> arguments;
  std::unique_ptr<Select> select;
  std::vector<Source> joined;
  std::optional<std::string> alias;

  /// How it is joined to the entries before it.
  bool keeps_left = false;   ///< LEFT or FULL.
  bool keeps_right = false;  ///< RIGHT or FULL.
  bool natural = false;
  std::vector<std::string> shared;  ///< The columns after USING.
  std::optional<Expr> on;
};

/// One SELECT of a compound, or one row of VALUES.
struct Arm {
  std::string compound;  ///< What joins it to the arms before: `union all`, `except` and so on.
  bool distinct = false;
  std::vector<Item> items;
  std::vector<Source> from;
  std::optional<Expr> where;
  std::vector<Expr> groups;
  std::optional<Expr> having;
  std::vector<Window> windows;
};

/// A common table expression, or a view.
struct NamedSelect {
  std::string name;
  std::vector<std::string> columns;  ///< If it lists them.
  std::unique_ptr<Select> select;
};

struct Select {
  Span span;
  bool implied = false;  ///< It stands for `SELECT * FROM` the table in `x IN table`.
  std::vector<NamedSelect> with;
  std::vector<Arm> arms;
  std::vector<Expr> order;
  std::vector<Expr> limits;
};

}  // namespace varve::sql
