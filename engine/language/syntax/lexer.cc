#include "engine/language/syntax/lexer.h"

#include <absl/strings/ascii.h>
#include <fmt/format.h>

#include <algorithm>

#include "storage/value/calendar.h"
#include "storage/value/parse.h"
#include "storage/value/text.h"
#include "varve/error.h"

namespace varve {
namespace {

bool is_word_byte(char c) { return absl::ascii_isalnum(c) || c == '_' || (c & 0x80) != 0; }

std::string_view hint_for_stray(char c) {
  switch (c) {
    case '#': return "comments begin with `//`";
    case ';': return "end a statement with `.`, and write alternatives as `(B1 or B2)`";
    case '&': return "write `&&` between conditions, and `,` between literals";
    case '\\':
    case '~': return "negation is `not` for a literal, and `!` for a bool";
    case '^': return "a power is `pow(X, Y)` or `int_pow(X, Y)`; see also `bit_xor`";
    default: return "it may only stand in a text or a comment";
  }
}

class Lexer {
 public:
  Lexer(std::string_view text, std::uint32_t file, Diagnostics& diagnostics)
      : text_(text), file_(file), diagnostics_(diagnostics) {}

  std::vector<Token> run() {
    std::vector<Token> tokens;
    eat(kByteOrderMark);
    while (true) {
      skip_while(absl::ascii_isspace);
      begin_ = at_;
      if (at_ == text_.size()) break;
      if (const std::optional<TokenKind> kind = next()) tokens.push_back({*kind, begin_, at_});
    }
    const std::uint32_t end = tokens.empty() ? at_ : tokens.back().end;
    tokens.push_back({TokenKind::End, end, end});
    return tokens;
  }

 private:
  char peek() const { return at_ < text_.size() ? text_[at_] : '\0'; }
  std::string_view lexeme() const { return text_.substr(begin_, at_ - begin_); }

  /// In `shape`, a 9 stands for any digit.
  bool eat(std::string_view shape) {
    const auto fits = [](char want, char c) {
      return want == '9' ? absl::ascii_isdigit(c) : want == c;
    };
    if (!std::ranges::equal(shape, text_.substr(at_, shape.size()), fits)) return false;
    at_ += shape.size();
    return true;
  }

  void skip_while(auto wanted) {
    while (at_ < text_.size() && wanted(text_[at_])) ++at_;
  }

  TokenKind invalid(std::string message, std::string_view hint) {
    diagnostics_.error({file_, begin_, at_}, std::move(message), std::string(hint));
    return TokenKind::Invalid;
  }

  /// Nothing for a comment.
  std::optional<TokenKind> next() {
    if (absl::ascii_isdigit(peek())) return number();
    if (is_word_byte(peek())) return word();
    if (eat("\"")) return text();
    if (eat("'")) return single_quotes();
    if (eat("@")) return timestamp();
    if (eat("/*")) return block_comment();
    if (!eat("//")) return symbol();
    skip_while([](char c) { return c != '\n'; });
    return std::nullopt;
  }

  std::optional<TokenKind> block_comment() {
    const std::size_t end = text_.find("*/", at_);
    if (end != std::string_view::npos) {
      at_ = end + 2;
      return std::nullopt;
    }
    invalid("this comment never ends", "close it with `*/`");
    at_ = text_.size();
    return TokenKind::Invalid;
  }

  TokenKind word() {
    skip_while(is_word_byte);
    if (std::ranges::all_of(lexeme(), absl::ascii_isascii)) {
      return absl::ascii_islower(text_[begin_]) ? TokenKind::Name : TokenKind::Variable;
    }
    return invalid("a character that is not ASCII stands outside a text",
                   "names are made of ASCII letters, digits and `_`; a text is in straight quotes");
  }

  TokenKind number() {
    if (eat("0x")) return hexadecimal();
    TokenKind kind = TokenKind::Int;
    skip_while(absl::ascii_isdigit);
    const auto float_part = [&](bool present) {
      if (present) kind = TokenKind::Float;
      skip_while(absl::ascii_isdigit);
    };
    float_part(eat(".9"));
    float_part(eat("e9") || eat("e+9") || eat("e-9") || eat("E9") || eat("E+9") || eat("E-9"));
    const std::uint32_t digits_end = at_;
    skip_while(is_word_byte);
    const std::string_view unit = text_.substr(digits_end, at_ - digits_end);
    if (unit.empty()) return kind;
    for (const DurationUnit& known : kDurationUnits) {
      if (unit == known.name && kind == TokenKind::Int) return TokenKind::Duration;
    }
    return invalid("this is neither a number nor a duration",
                   "a duration is a whole number and one of us, ms, s, m, h, d: `90m`, `1h + 30m`");
  }

  TokenKind hexadecimal() {
    skip_while(is_word_byte);
    const std::string_view digits = lexeme().substr(2);
    if (!digits.empty() && std::ranges::all_of(digits, absl::ascii_isxdigit)) return TokenKind::Int;
    return invalid("this is no hexadecimal number", "one is written like `0x1F`");
  }

  TokenKind timestamp() {
    const bool dated = eat("9999-99-99");
    if (dated && eat("T99:99")) {
      if (eat(":99") && eat(".9")) skip_while(absl::ascii_isdigit);
      if (!eat("Z")) offset();
    }
    if (dated && !is_word_byte(peek())) return TokenKind::Timestamp;
    skip_while([](char c) { return is_word_byte(c) || c == '-' || c == ':'; });
    return invalid("this timestamp is malformed",
                   "write `@2020-07-02`, `@2020-07-02T10:00:00` or `@2020-07-02T10:00:00+02:00`");
  }

  /// Leaves the `+10h` of `@2020-07-02T10:00+10h` alone, which adds a duration.
  void offset() {
    const std::uint32_t start = at_;
    if (!eat("+99") && !eat("-99")) return;
    if (!eat(":99")) eat("99");
    if (is_word_byte(peek())) at_ = start;
  }

  TokenKind text() {
    while (at_ < text_.size() && peek() != '\n') {
      if (eat("\"")) return TokenKind::Text;
      if (!eat("\\\"") && !eat("\\\\")) ++at_;
    }
    return invalid("this text never ends", "close it with `\"`; a line break in a text is `\\n`");
  }

  TokenKind single_quotes() {
    skip_while([](char c) { return c != '\'' && c != '\n'; });
    eat("'");
    return invalid("single quotes do not make a text", "write it in double quotes");
  }

  TokenKind symbol() {
    for (const std::string_view pair : {":-", "..", "==", "!=", "<=", ">=", "&&", "||"}) {
      if (peek() == pair[0] && eat(pair)) return TokenKind::Symbol;
    }
    const char c = text_[at_++];
    if (std::string_view("()[]{},.:=<>+-*/%!|?").find(c) != std::string_view::npos) {
      return TokenKind::Symbol;
    }
    skip_while([c](char next) { return next == c; });
    return invalid(absl::ascii_isprint(c) ? fmt::format("unexpected character `{}`", c)
                                          : fmt::format("unexpected character U+{:04X}", int{c}),
                   hint_for_stray(c));
  }

  std::string_view text_;
  std::uint32_t file_;
  Diagnostics& diagnostics_;
  std::uint32_t begin_ = 0;
  std::uint32_t at_ = 0;
};

}  // namespace

std::vector<Token> tokenize(std::string_view text, std::uint32_t file, Diagnostics& diagnostics) {
  return Lexer(text, file, diagnostics).run();
}

bool check_encoding(std::string_view text, std::uint32_t file, Diagnostics& diagnostics) {
  if (is_utf8(text)) return true;
  std::uint32_t at = 0;
  for (Character next; (next = first_character(text.substr(at))).code >= 0;) at += next.size;
  diagnostics.error({file, at, at + 1}, fmt::format("byte 0x{:02X} is not UTF-8", text[at] & 0xFF),
                    "save the file as UTF-8");
  return false;
}

std::optional<std::string> unquote(std::string_view token, Span span, Diagnostics& diagnostics) {
  if (token.find('\\') == std::string_view::npos) {
    return std::string(token.substr(1, token.size() - 2));
  }
  static const Type kText{Kind::Text, "text"};
  try {
    Pool pool;
    const Word word = parse_value(&kText, token, pool);
    return std::string(blob_bytes(word));
  } catch (const Error& error) {
    diagnostics.error(span, fmt::format("this text is malformed: {}", error.what()),
                      R"(texts have JSON's escapes, so a backslash is `\\`, as in "\\d+")");
    return std::nullopt;
  }
}

}  // namespace varve
