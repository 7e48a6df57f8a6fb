#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "engine/language/syntax/lexer.h"
#include "engine/language/syntax/syntax.h"

namespace varve {

/// Abandons the statement being parsed. Its error has been reported.
struct Unparsable {};

/// The parsers' place in the tokens of one file.
class TokenCursor {
 public:
  TokenCursor(const Sources& sources, std::uint32_t file, Diagnostics& diagnostics);

  TokenKind kind(std::size_t ahead = 0) const { return token(ahead).kind; }
  std::string_view text(std::size_t ahead = 0) const;
  Span span() const { return {file_, token(0).begin, token(0).end}; }
  /// From the start of `first` to the end of the last token taken.
  Span since(Span first) const { return {file_, first.begin, tokens_[at_ - 1].end}; }
  /// Just after the last token taken.
  Span gap() const { return {file_, tokens_[at_ - 1].end, tokens_[at_ - 1].end}; }
  bool starts_line() const;

  bool at(std::string_view word, std::size_t ahead = 0) const { return text(ahead) == word; }
  syntax::Name take();
  bool accept(std::string_view word);
  void expect(std::string_view word, std::string_view hint);

  std::size_t position() const { return at_; }
  void rewind(std::size_t position) { at_ = position; }

  /// Both report, unless the lexer has done so for this token, and throw Unparsable.
  [[noreturn]] void fail(Span span, std::string message, std::string_view hint) const;
  [[noreturn]] void expected(std::string_view what, std::string_view hint) const;

 private:
  const Token& token(std::size_t ahead) const {
    return tokens_[std::min(at_ + ahead, tokens_.size() - 1)];
  }
  std::string_view hint_for_mix_up() const;

  std::string_view source_;
  std::uint32_t file_;
  Diagnostics& diagnostics_;
  std::vector<Token> tokens_;
  std::size_t at_ = 0;
};

}  // namespace varve
