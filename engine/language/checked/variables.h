#pragma once

#include <vector>

#include "engine/language/checked/rule.h"

/// Where the variables of a rule occur.
namespace varve {

/// These append the variables that occur, with repeats.
void collect_variables(const Expr& expr, std::vector<VariableId>& out);
void collect_variables(const Pattern& pattern, std::vector<VariableId>& out);
void collect_variables(const Literal& literal, std::vector<VariableId>& out);

/// The variables that have a value after the literal, because it binds or compares them.
std::vector<VariableId> variables_set_by(const Literal& literal);

/// Whether a head has an argument that is neither a constant nor taken from a fact.
bool computes_values(const Rule& rule);

inline bool matches_fact(const Literal& literal) {
  return literal.form == Literal::Form::Atom || literal.form == Literal::Form::Comprehension;
}

/// The worst that evaluating it can raise.
Function::Errors errors_of(const Expr& expr);
Function::Errors errors_of(const Literal& literal);

/// Whether two expressions are written alike.
bool is_same(const Expr& a, const Expr& b);

/// One with no name.
VariableId add_variable(Rule& rule, const Type* type);
Expr expr_of(const Rule& rule, VariableId variable);
Pattern pattern_of(const Rule& rule, VariableId variable);

/// Ends the body with the evaluation of the head's arguments, for a rule that gets another head.
void evaluate_head(Rule& rule);

/// Lets a new variable take the place of an argument of the top-level atom at `position`, without
/// changing what the rule means. References into the body do not survive it.
void bind_argument(Rule& rule, std::size_t position, Pattern& argument, VariableId variable);

}  // namespace varve
