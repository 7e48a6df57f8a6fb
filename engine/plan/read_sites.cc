#include "engine/plan/read_sites.h"

#include "engine/language/checked/variables.h"

namespace varve {
namespace {

void assume_literal(const Literal& literal, Differences& known) {
  known.assume(literal);
  if (literal.form != Literal::Form::Comprehension) return;
  const std::optional<Linear> time = as_linear(literal.atom.arguments[0]);
  const std::optional<Linear> limit = as_linear(literal.expr);
  if (!time || !limit) return;
  const int gap = literal.strict ? 1 : 0;
  literal.latest ? known.assume(time->plus(gap), *limit) : known.assume(limit->plus(gap), *time);
}

/// `around` tells what holds where the body begins.
void add_read_sites(std::span<const Literal> body, ReadSite around, std::vector<ReadSite>& sites) {
  Differences whole = around.known;
  for (const Literal& literal : body) assume_literal(literal, whole);
  for (const Literal& literal : body) {
    ReadSite here = around;
    here.literal = &literal;
    here.beside = body;
    here.known_before = around.known;
    here.known = whole;
    if (matches_fact(literal)) {
      around.earlier.push_back(sites.size());
      sites.push_back(here);
    }
    for (const VariableId variable : variables_set_by(literal)) around.bound.insert(variable);
    assume_literal(literal, around.known);

    if (here.is_comprehension()) {
      // Tests further right filter its winners. So they hold of no other candidate, and dropping
      // the facts that fail them would let a later one be the earliest.
      ReadSite& site = sites.back();
      site.beside = literal.body;
      if (!literal.latest) site.known = around.known;
      for (const Literal& test : literal.body) assume_literal(test, site.known);
      here.known = around.known;
      here.bound = around.bound;
    }
    if (literal.form != Literal::Form::Branch)
      here.aggregate = literal.form == Literal::Form::Aggregate ? &literal : nullptr;
    if (!literal.body.empty()) add_read_sites(literal.body, std::move(here), sites);
  }
}

void add_results(const Literal& literal, std::vector<VariableId>& out) {
  if (literal.form == Literal::Form::Choose || literal.form == Literal::Form::Aggregate)
    out.push_back(literal.variable);
  for (const Literal& nested : literal.body) add_results(nested, out);
}

}  // namespace

std::vector<ReadSite> read_sites_of(const Rule& rule) {
  std::vector<ReadSite> sites;
  add_read_sites(rule.body, {.bound = {rule.entity.begin(), rule.entity.end()}}, sites);
  return sites;
}

std::vector<VariableId> mentions_in(const Literal& literal) {
  std::vector<VariableId> mentions;
  collect_variables(literal, mentions);
  add_results(literal, mentions);
  return mentions;
}

}  // namespace varve
