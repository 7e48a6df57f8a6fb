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
  Token token{closer == '\'' ? Token::Kind::String : Token::Kind::QuotedName};
  for (std::size_t i = start + 1; i < script.size(); ++i) {
    if (script[i] == closer) {
      token.end = ++i;
      if (closer == ']' || i == script.size() || script[i] != closer) return token;
    }
    token.text.push_back(script[i]);
  }
  return {Token::Kind::Unclosed, "", script.size()};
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
      offset = script.find("*/", offset + 2);
      if (offset == kNowhere) return Token{Token::Kind::Unclosed, "", script.size()};
      offset += 2;
    } else if (rest.starts_with("\xEF\xBB\xBF")) {
      offset += 3;
    } else if (std::string_view("'\"`[").find(rest[0]) != kNowhere) {
      return quoted_token(script, offset);
    } else if (is_word_byte(rest[0])) {
      const std::string word(rest.begin(), std::ranges::find_if_not(rest, is_word_byte));
      return Token{Token::Kind::Word, word, offset + word.size()};
    } else {
      return Token{Token::Kind::Symbol, {rest[0]}, offset + 1};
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

}  // namespace varve::sql

namespace varve {

std::optional<std::size_t> statement_length(std::string_view script) {
  for (auto token = sql::token_at(script, 0); token; token = sql::token_at(script, token->end)) {
    if (token->is(";")) return token->end;
  }
  return std::nullopt;
}

}  // namespace varve
