#pragma once

#include <optional>
#include <vector>

#include "engine/language/syntax/syntax.h"
#include "engine/language/typing/names.h"

/// Scoping tells what each literal is, numbers the variables, makes sure that each is bound
/// before it is used, and moves the tests that have to wait.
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
  std::vector<ScopedLiteral> instances;  ///< As in syntax::Rule.
};

/// Tells the literals and heads apart by the declarations. Variables are not looked at yet.
ScopedRule classify(syntax::Rule rule, CheckContext& context);

void bind_variables(ScopedRule& rule, CheckContext& context);

/// Whether a node in a pattern's place is taken apart, as opposed to evaluated.
bool is_compound_pattern(const syntax::Node& node, const Names& names);

}  // namespace varve
