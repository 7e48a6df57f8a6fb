#include "query/sql/syntax/tokens.h"

#include <algorithm>

#include "query/format/cell.h"
#include "storage/value/text.h"
#include "varve/sql.h"

namespace varve::sql {
namespace {

constexpr std::size_t kNowhere = std::string_view::npos;

bool is_word_byte(char c) {
  return is_letter(c) || is_digit(c) || c == '_' || c == '$' || (c & 0x80) != 0;
}

Token quoted_token(std::string_view script, std::size_t start) {
  const char closer = script[start] == '[' ? ']' : script[start];
  Token token{closer == '\'' ? Token::Kind::String : Token::Kind::QuotedName, "", start};
  for (std::size_t i = start + 1; i < script.size(); ++i) {
    if (script[i] == closer) {
      token.end = ++i;
      if (closer == ']' || i == script.size() || script[i] != closer) return token;
    }
    token.text.push_back(script[i]);
  }
  return {Token::Kind::Unclosed, "", start, script.size()};
}

/// Where the run of such bytes that begins at `from` ends.
std::size_t skip_while(std::string_view text, std::size_t from, bool (*belongs)(char)) {
  while (from < text.size() && belongs(text[from])) ++from;
  return from;
}

std::size_t number_size(std::string_view text) {
  std::size_t size = skip_while(text, 0, is_digit);
  if (text.substr(size).starts_with('.')) size = skip_while(text, size + 1, is_digit);
  const std::string_view exponent = text.substr(size);
  if (exponent.size() > 2 && (exponent[0] | 0x20) == 'e' &&
      (exponent[1] == '+' || exponent[1] == '-') && is_digit(exponent[2])) {
    size += 2;
  }
  return skip_while(text, size, is_word_byte);
}

/// A named one may go on as a variable of Tcl does: `$a::b(c)`.
std::size_t parameter_size(std::string_view text) {
  if (text[0] == '?') return skip_while(text, 1, is_digit);
  std::size_t size = skip_while(text, 1, is_word_byte);
  while (text.substr(size).starts_with("::")) size = skip_while(text, size + 2, is_word_byte);
  if (size == 1 || !text.substr(size).starts_with('(')) return size;
  const std::size_t close = text.find_first_of(") \t\n\v\f\r", size);
  return close == kNowhere ? text.size() : close + 1;
}

std::pair<Token::Kind, std::size_t> unquoted_token(std::string_view text) {
  if (is_digit(text[0]) || (text[0] == '.' && text.size() > 1 && is_digit(text[1]))) {
    return {Token::Kind::Number, number_size(text)};
  }
  if (std::string_view("?:@#$").find(text[0]) != kNowhere) {
    return {Token::Kind::Parameter, parameter_size(text)};
  }
  if (text.starts_with("x'") || text.starts_with("X'")) {
    const std::size_t close = text.find('\'', 2);
    if (close == kNowhere) return {Token::Kind::Unclosed, text.size()};
    return {Token::Kind::Blob, close + 1};
  }
  if (is_word_byte(text[0])) return {Token::Kind::Word, skip_while(text, 0, is_word_byte)};
  for (const std::string_view symbol :
       {"->>", "->", "||", "<=", ">=", "<>", "!=", "==", "<<", ">>"}) {
    if (text.starts_with(symbol)) return {Token::Kind::Symbol, symbol.size()};
  }
  return {Token::Kind::Symbol, 1};
}

}  // namespace

bool Token::is(std::string_view spelling) const {
  return (kind == Kind::Word || kind == Kind::Symbol) && text.size() == spelling.size() &&
         fold_case(text) == spelling;
}

std::optional<Token> token_at(std::string_view script, std::size_t offset) {
  while ((offset = script.find_first_not_of(" \t\n\f\r", offset)) != kNowhere) {
    const std::string_view rest = script.substr(offset);
    if (rest.starts_with("--")) {
      offset = script.find('\n', offset);
    } else if (rest.starts_with("/*")) {
      const std::size_t close = script.find("*/", offset + 2);
      if (close == kNowhere) return Token{Token::Kind::Unclosed, "", offset, script.size()};
      offset = close + 2;
    } else if (rest.starts_with("\xEF\xBB\xBF")) {
      offset += 3;
    } else if (std::string_view("'\"`[").find(rest[0]) != kNowhere) {
      return quoted_token(script, offset);
    } else {
      const auto [kind, size] = unquoted_token(rest);
      return Token{kind, std::string(rest.substr(0, size)), offset, offset + size};
    }
  }
  return std::nullopt;
}

std::vector<Token> tokenize(std::string_view script) {
  std::vector<Token> tokens;
  while (auto token = token_at(script, tokens.empty() ? 0 : tokens.back().end)) {
    tokens.push_back(std::move(*token));
  }
  return tokens;
}

std::string quote_tokens(std::string_view script, std::span<const Token> tokens, std::size_t first,
                         std::size_t last) {
  constexpr std::size_t kLongest = 70;
  std::string text;
  for (std::size_t i = first; i <= last; ++i) {
    if (text.size() > kLongest) return '`' + printable_line(text) + " ...`";
    if (!text.empty() && tokens[i].start > tokens[i - 1].end) text += ' ';
    text += script.substr(tokens[i].start, tokens[i].end - tokens[i].start);
  }
  return '`' + printable_line(text) + '`';
}

}  // namespace varve::sql

namespace varve {

std::optional<std::size_t> statement_length(std::string_view script) {
  for (auto token = sql::token_at(script, 0); token; token = sql::token_at(script, token->end)) {
    if (token->is(";")) return token->end;
  }
  return std::nullopt;
}

}  // namespace varve
