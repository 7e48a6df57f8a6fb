#include "engine/language/syntax/cursor.h"

#include <fmt/format.h>

namespace varve {

TokenCursor::TokenCursor(const Sources& sources, std::uint32_t file, Diagnostics& diagnostics)
    : source_(sources[file].text),
      file_(file),
      diagnostics_(diagnostics),
      tokens_(tokenize(source_, file, diagnostics)) {}

std::string_view TokenCursor::text(std::size_t ahead) const {
  const Token& wanted = token(ahead);
  return {source_.data() + wanted.begin, wanted.end - wanted.begin};
}

bool TokenCursor::starts_line() const {
  if (at_ == 0) return true;
  const std::uint32_t previous = tokens_[at_ - 1].end;
  return source_.substr(previous, token(0).begin - previous).find('\n') != std::string_view::npos;
}

syntax::Name TokenCursor::take() {
  const syntax::Name taken{text(), span()};
  if (kind() != TokenKind::End) ++at_;
  return taken;
}

bool TokenCursor::accept(std::string_view word) {
  if (!at(word)) return false;
  ++at_;
  return true;
}

void TokenCursor::expect(std::string_view word, std::string_view hint) {
  if (!accept(word)) expected(fmt::format("`{}`", word), hint);
}

void TokenCursor::fail(Span span, std::string message, std::string_view hint) const {
  if (kind() != TokenKind::Invalid) diagnostics_.error(span, std::move(message), std::string(hint));
  throw Unparsable();
}

void TokenCursor::expected(std::string_view what, std::string_view hint) const {
  const std::string found =
      kind() == TokenKind::End ? "the end" : fmt::format("`{}`", diagnostics_.text(span()));
  const std::string_view mix_up = hint_for_mix_up();
  fail(span(), fmt::format("expected {}, found {}", what, found), mix_up.empty() ? hint : mix_up);
}

/// For habits from Prolog and SQL.
std::string_view TokenCursor::hint_for_mix_up() const {
  if (at("=") && at("<", 1)) return "write `<=`";
  if (at(">") && at_ > 0 && source_[tokens_[at_ - 1].begin] == '<') return "write `!=`";
  if (at("=")) return "compare with `==`; `Pattern = E` is a literal of its own";
  if (at("not") && at("in", 1)) return "write `not X in C`, or `!(X in C)` in an expression";
  if (at("is")) return "bind a variable with `let(X, E)`; test for null with `X == null`";
  if (at("%") && starts_line()) return "comments begin with `//`";
  if (at(":-") && starts_line()) return "a rule needs a head; a constraint is `fail :- Body.`";
  return {};
}

}  // namespace varve
