#pragma once

#include <functional>

#include "engine/language/checked/variables.h"
#include "query/explain/probe.h"

namespace varve {

/// A copy of a body, edited so that its solutions tell which facts its atoms matched: each `_` and
/// each computed argument gets a variable. Its literals keep their positions.
class Inquiry {
 public:
  /// `rule` declares the variables of `body`, which may be a part of the rule's or a nested one.
  Inquiry(Probe& probe, const Rule& rule, std::span<const Literal> body);

  /// Declares the new variables too.
  const Rule& rule() const { return rule_; }
  std::span<const Literal> body() const { return std::span(rule_.body).first(size_); }

  /// The variable that has the expression's value in each solution.
  VariableId compute(const Expr& expr);
  /// The same for each argument.
  std::vector<VariableId> compute(const Head& head);

  /// `given` is bound beforehand, and solutions must agree with `expected`. They include `given`.
  void solve(const Bindings& given, const Bindings& expected,
             const std::function<bool(Bindings)>& found) const;
  std::optional<Bindings> first(const Bindings& given, const Bindings& expected = {}) const;

  /// What the atom or comprehension at this position matched.
  Ground matched(std::size_t position, const Bindings& solution) const;

 private:
  VariableId declare(const Type* type);
  void expose(Pattern& pattern, std::vector<Pattern*>& computed);
  Word value_of(const Pattern& pattern, const Bindings& solution) const;

  Probe* probe_;
  Rule rule_;
  std::size_t size_;
};

/// The fact that a head gives, unless one of its arguments has no result or raises an error.
std::optional<Ground> instantiate(Probe& probe, const Rule& rule, const Head& head,
                                  const Bindings& bindings);

inline std::optional<Word> lookup(const Bindings& bindings, VariableId variable) {
  return variable < bindings.size() ? bindings[variable] : std::nullopt;
}

/// Runs `action`, and returns the message of the evaluation error that it raised, if any.
std::optional<std::string> evaluation_error_of(const std::function<void()>& action);

}  // namespace varve
