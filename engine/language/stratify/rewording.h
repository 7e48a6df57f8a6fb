#pragma once

#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "engine/language/checked/rule.h"
#include "engine/language/checked/source.h"

namespace varve {

/// The text of a rule with some changes, for a hint to show whole.
class Rewording {
 public:
  Rewording(const Sources& sources, const Rule& rule);

  std::string_view source(Span span) const;
  /// A variable's name that the rule does not use: `wanted`, or that with a number.
  std::string fresh_name(std::string_view wanted);
  /// Where the first argument of an atom or a head begins.
  Span first_argument(Span atom) const;

  /// Of two changes that overlap, the first stays.
  void replace(Span span, std::string text);
  /// Adds a literal to the body that this atom stands in, or to this comprehension's `sth`.
  void add_beside(const Literal& literal, const std::string& added);
  void add_first(const std::string& literal);
  void add_last(const std::string& literal);

  /// On one line, in backquotes.
  std::string quoted() const { return "`" + text() + "`"; }
  std::string text() const;

 private:
  struct Change {
    Span span;
    std::string text;
  };

  void insert(std::uint32_t at, std::string text);

  const Sources& sources_;
  const Rule& rule_;
  std::set<std::string> names_;
  std::vector<Change> changes_;
};

}  // namespace varve
