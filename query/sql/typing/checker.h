#pragma once

#include <set>

#include "query/sql/typing/edits.h"
#include "query/sql/typing/inquiries.h"
#include "query/sql/typing/names.h"
#include "query/sql/typing/rewrite.h"

namespace varve::sql {

/// What the checkers of a statement and of the views that it reads have in common.
struct Findings {
  struct View {
    TypedColumns columns;
    std::string stand_in;  ///< The name of its edited copy, if it needs one.
  };

  sqlite3* db = nullptr;
  KnownTables* known_tables = nullptr;    ///< Null if there may be views.
  std::set<std::string> outermost_names;  ///< Those of the statement's own WITH.
  std::map<std::string, View> views;
  std::vector<std::string> stand_ins;  ///< `name AS (...)`, to be put into that WITH.
  TypedColumns columns;                ///< Of the statement's result.
  std::size_t collations_met = 0;
  bool needs_edits = false;  ///< As in Rewritten.
};

/// Walks one text, the statement's or a view's, and finds the typing of each expression from those
/// of its parts. On the way it edits and refuses.
class Checker {
 public:
  /// `parameters` holds the value of each parameter, by its token.
  Checker(std::string_view text, std::span<const Token> tokens, Findings& findings,
          std::map<std::size_t, Value> parameters = {})
      : tokens_(tokens),
        edits_(text, tokens),
        findings_(findings),
        parameters_(std::move(parameters)) {}

  /// The edited statement, if there is any edit.
  std::optional<std::string> check_statement(const Select& select);

 private:
  /// One of the values that a comparison compares. It is an expression, or a column of a subquery.
  struct Operand {
    Typing typing;
    const Expr* expr = nullptr;
    unsigned demands = 0;  ///< What must be done to it as the query runs: see functions.h.
  };
  using Operands = std::vector<Operand>;

  // selects.cc
  TypedColumns check_select(const Select& select, const Names& outer, CommonTable* own = nullptr);
  const Arm& arm_of_key(const Select& select, const Expr& key) const;
  TypedColumns check_arm(const Arm& arm, Names& names);
  TypedColumn check_item(const Item& item, Names& names);
  void check_joins(const std::vector<Source>& sources, Names& names);

  // sources.cc
  std::vector<Visible> check_sources(const std::vector<Source>& sources, const Names& outer);
  void merge_shared(const Source& source, std::vector<Visible>& left, std::vector<Visible>& right);
  TypedColumns check_table(const Source& source, const Names& outer);
  TypedColumns check_common_table(CommonTable& table, const Names& outer);
  const Findings::View* check_view(const std::string& name);

  // expressions.cc
  Typing check(const Expr& expr, Names& names);
  Typing check_form(const Expr& expr, Names& names);
  Typing check_literal(const Expr& expr);
  Typing check_cast(const Expr& expr, Names& names);
  Typing check_test(const Expr& expr, Names& names);
  Typing check_key(const Expr& expr, Names& names);
  void order_as_instants(const Expr& expr, const Typing& typing);
  void read_exactly(const Expr& expr);
  std::optional<std::string> constant_text(const Expr* expr) const;

  // comparisons.cc
  void check_comparison(const Expr& whole, std::span<const Expr> parts, Names& names);
  Operands check_row(const Expr& expr, Names& names);
  void enforce(Operands& row, const Select* select);
  void enforce(const Expr& expr, unsigned demands);

  // time_comparisons.cc
  void compare(const Expr& whole, std::span<Operand*> group);
  void refuse_mixed(const Expr& whole, const Typing& a, const Typing& b);
  void refuse_quoted_number(const Expr& whole, const Operand& number, const Operand& words);
  bool needs_one_spelling(std::span<Operand*> group) const;
  void settle_constant(Operand& operand);

  // arithmetic.cc
  Typing check_operator(const Expr& expr, Names& names);
  Typing check_time_sum(const Expr& expr, const Typing& a, const Typing& b);
  void require_number(const Expr& whole, const Expr& operand, const Typing& typing);
  void refuse_unquoted_date(const Expr& expr);

  // calls.cc
  Typing check_call(const Expr& call, Names& names);
  Typing check_choice(const Expr& call, std::span<const Typing> arguments);
  Typing check_date_call(const Expr& call, bool local);
  std::shared_ptr<SortedBy> check_window(const Window& window, Names& names);

  // rewrite.cc
  std::string quoted(const Expr& expr) const;
  /// These throw, unless the edits are muted.
  void refuse(const std::string& message) const;
  void refuse(const Expr& expr, std::string_view reason) const;

  std::span<const Token> tokens_;
  Edits edits_;
  Findings& findings_;
  std::map<std::size_t, Value> parameters_;
  bool in_view_ = false;
};

/// The kind of a text that is known before the query runs.
Kinds kind_of_constant(std::string_view text);

}  // namespace varve::sql
