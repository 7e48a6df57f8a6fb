#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace varve::sql {

/// SQLite's lexer hands out no tokens, so this one divides a script as it does.
struct Token {
  enum class Kind { Word, QuotedName, String, Blob, Number, Parameter, Symbol, Unclosed };

  Kind kind = Kind::Symbol;
  std::string text;       ///< Without the quotes of a name or a string.
  std::size_t start = 0;  ///< Its offsets in the script.
  std::size_t end = 0;

  /// Whether it is this keyword or symbol, given in lower case.
  bool is(std::string_view spelling) const;
  bool is_name() const { return kind == Kind::Word || kind == Kind::QuotedName; }
};

/// The first token at or after `offset`, if there is one.
std::optional<Token> token_at(std::string_view script, std::size_t offset);

std::vector<Token> tokenize(std::string_view script);

/// Those from `first` to `last` for a message: in backquotes, on one line, and cut short if long.
std::string quote_tokens(std::string_view script, std::span<const Token> tokens, std::size_t first,
                         std::size_t last);

}  // namespace varve::sql
