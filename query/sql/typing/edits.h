#pragma once

#include <map>
#include <span>

#include "query/sql/syntax/tokens.h"
#include "query/sql/syntax/tree.h"

namespace varve::sql {

/// Changes to the text of a statement. None repeats, drops or reorders a part that may hold a `?`,
/// so parameters keep their numbers.
class Edits {
 public:
  Edits(std::string_view text, std::span<const Token> tokens) : text_(text), tokens_(tokens) {}

  /// Goes around all earlier edits within the span, so inner parts must be edited first.
  void wrap(Span span, const std::string& before, const std::string& after);
  void replace(std::size_t token, std::string text);

  std::string_view text() const { return text_; }
  std::size_t count() const { return count_; }
  std::string_view original(Span span) const;
  std::string edited(Span span) const;

  /// While it is set, edits are ignored.
  bool muted = false;

 private:
  struct Edit {
    std::string before;
    std::optional<std::string> text;
    std::string after;
  };

  std::string_view text_;
  std::span<const Token> tokens_;
  std::map<std::size_t, Edit> by_token_;
  std::size_t count_ = 0;
};

}  // namespace varve::sql
