#pragma once

#include <optional>
#include <type_traits>
#include <utility>
#include <vector>

#include "engine/language/syntax/syntax.h"
#include "engine/language/typing/names.h"

/// Scoping tells what each literal is, numbers the variables, makes sure that each is bound
/// before it is used, and moves the literals that have to wait.
namespace varve {

/// A Literal whose parts are still syntax. After an error, a part may be Invalid or absent.
struct ScopedLiteral {
  Literal::Form form = Literal::Form::Test;
  Span span;
  std::optional<PredicateId> predicate;
  /// An atom's arguments, a match's pattern, or the variable that the literal binds.
  std::vector<syntax::Node> patterns;
  std::optional<syntax::Node> expr;
  std::vector<ScopedLiteral> body;
  Aggregate aggregate = Aggregate::Count;
  bool fresh = false;  ///< Its first pattern must be a variable that is not bound yet.
  bool latest = true;
  bool strict = false;
  std::optional<syntax::Node> percent;  ///< None for a median.
  /// Of an `or`, which has the form Branch until it is multiplied out.
  std::vector<std::vector<ScopedLiteral>> branches;
  bool is_or = false;  ///< As in Literal.
};

struct ScopedHead {
  std::optional<PredicateId> predicate;
  syntax::Head syntax;
};

struct ScopedRule {
  Rule::Form form = Rule::Form::Derive;
  Span span;
  std::vector<ScopedHead> heads;
  std::vector<ScopedLiteral> body;
  std::vector<Variable> variables;    ///< With no types yet.
  std::vector<VariableId> top_level;  ///< The named ones outside all `not` and `sth`.
  bool sound = true;                  ///< False after an error.
  Rule::Atoms atoms = Rule::Atoms::Listed;
  /// As in syntax::Rule. If they are Branches, the `expr` of each is the head's atom.
  std::vector<ScopedLiteral> instances;
};

/// Tells the literals and heads apart by the declarations. Variables are not looked at yet.
ScopedRule classify(syntax::Rule rule, CheckContext& context);

/// One rule for each way through the `or`s at the top level of the body. Those within a `not`, a
/// comprehension or an aggregate become Nots and Branches. None after an error.
std::vector<ScopedRule> multiply_out(ScopedRule rule, CheckContext& context);
void bind_variables(ScopedRule& rule, CheckContext& context);

/// Whether a node in a pattern's place is taken apart, as opposed to evaluated.
bool is_compound_pattern(const syntax::Node& node, const Names& names);

/// Visits the variables and `_`s of a pattern that match, and are not evaluated.
void for_each_binder(const syntax::Node& pattern, const Names& names, const auto& visit) {
  if (pattern.form == syntax::Node::Form::Variable || pattern.form == syntax::Node::Form::Wildcard)
    visit(pattern);
  if (!is_compound_pattern(pattern, names)) return;
  for (const syntax::Node& item : pattern.items) for_each_binder(item, names, visit);
}

/// Visits each occurrence of a variable, at any depth.
template <typename Part>
void for_each_variable(Part& part, const auto& visit) {
  if constexpr (std::is_same_v<std::remove_const_t<Part>, syntax::Node>) {
    if (part.form == syntax::Node::Form::Variable) visit(part);
    for (auto& item : part.items) for_each_variable(item, visit);
  } else {
    for (auto& pattern : part.patterns) for_each_variable(pattern, visit);
    if (part.expr) for_each_variable(*part.expr, visit);
    for (auto& inner : part.body) for_each_variable(inner, visit);
    for (auto& branch : part.branches) {
      for (auto& inner : branch) for_each_variable(inner, visit);
    }
  }
}

inline syntax::Node operator_node(std::string_view symbol, syntax::Node left, syntax::Node right) {
  syntax::Node node{.form = syntax::Node::Form::Operator, .span = right.span, .text = symbol};
  node.items = {std::move(left), std::move(right)};
  return node;
}

}  // namespace varve
