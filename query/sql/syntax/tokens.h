#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace varve::sql {

/// Just enough of SQLite's lexer to tell names from strings and comments. It agrees with SQLite on
/// where each of those begins and ends.
struct Token {
  enum class Kind { Word, QuotedName, String, Symbol, Unclosed };

  Kind kind = Kind::Symbol;
  std::string text;     ///< Without its quotes.
  std::size_t end = 0;  ///< Its offset in the script.

  /// Whether it is this keyword or symbol, given in lower case.
  bool is(std::string_view spelling) const;
  bool is_name() const { return kind == Kind::Word || kind == Kind::QuotedName; }
};

/// The first token at or after `offset`, if there is one.
std::optional<Token> token_at(std::string_view script, std::size_t offset);

std::vector<Token> tokenize(std::string_view script);

}  // namespace varve::sql
