#include <fmt/format.h>

#include "query/sql/bridge/sqlite.h"
#include "query/sql/syntax/tokens.h"
#include "storage/value/text.h"
#include "varve/sql.h"

namespace varve {
namespace {

class IndexParser {
 public:
  explicit IndexParser(std::string_view text) : text_(text), next_(sql::token_at(text, 0)) {}

  std::optional<IndexStatement> parse() {
    statement_.drop = accept("drop");
    if (!statement_.drop && !accept("create")) return std::nullopt;
    const bool unique = accept("unique");
    if (!accept("index")) return std::nullopt;
    if (unique) sql::fail("an index cannot be UNIQUE; a `fail` rule can state such a constraint");
    if (accept("if")) {
      if (!statement_.drop) expect("not");
      expect("exists");
      statement_.if_needed = true;
    }
    statement_.index.by_user = true;
    statement_.index.name = name_in_main("the index's name");
    if (!statement_.drop) parse_definition();
    while (accept(";")) continue;
    if (next_) refuse("the end of the statement");
    return statement_;
  }

 private:
  void parse_definition() {
    expect("on");
    statement_.index.predicate = name_in_main("a predicate");
    expect("(");
    do {
      statement_.index.columns.push_back(name("a column"));
      // An index is read in either direction.
      if (!accept("asc")) accept("desc");
    } while (accept(","));
    expect(")");
  }

  void advance() { next_ = sql::token_at(text_, next_->end); }

  bool accept(std::string_view spelling) {
    if (!next_ || !next_->is(spelling)) return false;
    advance();
    return true;
  }

  void expect(std::string_view spelling) {
    if (!accept(spelling)) refuse(fmt::format("`{}`", spelling));
  }

  std::string name(std::string_view what) {
    // An index's name is not SQLite's affair, so it may begin with a digit.
    const bool named = next_ && (next_->is_name() || next_->kind == sql::Token::Kind::Number);
    if (!named || next_->text.empty()) refuse(what);
    std::string text = next_->text;
    advance();
    return text;
  }

  std::string name_in_main(std::string_view what) {
    const bool is_main = next_ && next_->is("main");
    const std::string first = name(what);
    return is_main && accept(".") ? name(what) : first;
  }

  [[noreturn]] void refuse(std::string_view expected) const {
    sql::fail(fmt::format("expected {} but found {}; the form is {}", expected,
                          next_ ? excerpt(next_->text) : "nothing",
                          statement_.drop
                              ? "DROP INDEX [IF EXISTS] name"
                              : "CREATE INDEX [IF NOT EXISTS] name ON predicate(column, ...)"));
  }

  std::string_view text_;
  std::optional<sql::Token> next_;
  IndexStatement statement_;
};

}  // namespace

std::optional<IndexStatement> parse_index_statement(std::string_view statement) {
  return IndexParser(statement).parse();
}

}  // namespace varve
