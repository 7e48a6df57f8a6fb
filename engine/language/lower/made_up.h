#pragma once

#include <string>

#include "engine/language/checked/program.h"

namespace varve {

/// Adds a predicate like `model`, with no facts. What follows the first space of its name is what
/// messages call it.
PredicateId add_predicate_like(CheckedProgram& program, PredicateId model, std::string name);

/// A rule with no head yet, whose body is `p(X0, X1, ...)`. Each variable has its column's number.
Rule rule_reading(const CheckedProgram& program, PredicateId p);

/// Adds `to(X0, X1, ...) :- from(X0, X1, ...).`
void add_copying_rule(CheckedProgram& program, PredicateId from, PredicateId to);

/// The test that a timed atom's time is less than `time`, or unless `strictly` equal to it.
Literal comes_before(const Rule& rule, const Atom& atom, const Expr& time, bool strictly,
                     CheckedProgram& program);

/// Calls `visit(literal)` for each atom and comprehension, at any depth.
void for_each_match(Body& body, const auto& visit) {
  for (Literal& literal : body) {
    if (!literal.atom.arguments.empty()) visit(literal);
    for_each_match(literal.body, visit);
  }
}

}  // namespace varve
