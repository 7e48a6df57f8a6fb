#pragma once

#include <initializer_list>
#include <span>

#include "query/sql/syntax/tokens.h"
#include "query/sql/syntax/tree.h"

namespace varve::sql {

/// The parser met what it does not know, such as the syntax of a later SQLite.
struct UnknownSyntax {
  std::string near;
};

/// Reads SQL that SQLite has already accepted. So it need not reject what is wrong, and SQLite's
/// limits on nesting bound its recursion.
class Parser {
 public:
  explicit Parser(std::span<const Token> tokens) : tokens_(tokens) {}

  /// Null if the statement, after any EXPLAIN, is no query.
  std::unique_ptr<Select> statement();
  /// A CREATE VIEW as SQLite stores it.
  NamedSelect view();

 private:
  // parse_select.cc
  std::unique_ptr<Select> select();
  NamedSelect named_select();
  Arm arm();
  Item item();
  std::vector<Source> sources();
  Source source();
  void table_name(Source& source);
  std::optional<std::string> alias();
  std::vector<Expr> sort_keys();
  Window window();

  // parse_expression.cc
  enum class Level;
  Expr expression();
  Expr expression(Level least);
  std::vector<Expr> expressions();
  std::optional<Level> next_level() const;
  void read_operation(Expr& expr, Level level);
  void read_in(Expr& expr);
  void read_primary(Expr& expr);
  void read_case(Expr& expr);
  void read_call(Expr& expr);

  // parser.cc
  /// Past the end, a token that is nothing.
  const Token& peek(std::size_t ahead = 0) const;
  bool at_any(std::initializer_list<std::string_view> spellings, std::size_t ahead = 0) const;
  bool at_select() const { return at_any({"select", "values", "with"}); }
  /// Whether a name stands there, rather than a keyword that begins the next clause.
  bool at_alias(std::size_t ahead = 0) const;
  bool accept(std::string_view spelling);
  bool accept_any(std::initializer_list<std::string_view> spellings);
  void expect(std::string_view spelling);
  void expect_end();
  std::string name();
  /// In parentheses.
  std::vector<std::string> names();

  std::span<const Token> tokens_;
  std::size_t next_ = 0;
};

}  // namespace varve::sql
