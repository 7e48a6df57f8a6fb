#include <algorithm>

#include "engine/language/checked/program.h"
#include "query/explain/place.h"
#include "varve/program.h"

namespace varve {
namespace {

void add_once(const CheckedProgram& program, PredicateId id, std::vector<std::string>& names) {
  if (id < kFirstDeclared || id >= program.end_of_declared()) return;
  const std::string& name = program.predicates[id].schema.name;
  if (std::ranges::count(names, name) == 0) names.push_back(name);
}

void add_reads(const CheckedProgram& program, const Body& body, bool negated, RuleLinks& links) {
  for (const Literal& literal : body) {
    if (literal.form == Literal::Form::Atom || literal.form == Literal::Form::Comprehension) {
      add_once(program, literal.atom.predicate, negated ? links.negates : links.reads);
    }
    // An `or` is kept as `not (not A, not B)`, so its atoms come out positive.
    add_reads(program, literal.body, negated != (literal.form == Literal::Form::Not), links);
  }
}

RuleLinks::Kind kind_of_rule(const Rule& rule) {
  switch (rule.form) {
    case Rule::Form::Or: return RuleLinks::Kind::Choice;
    case Rule::Form::Fail: return RuleLinks::Kind::Fail;
    case Rule::Form::Revise: return RuleLinks::Kind::Revision;
    default: return RuleLinks::Kind::Derivation;
  }
}

}  // namespace

std::vector<RuleLinks> Program::rule_graph() const {
  std::vector<RuleLinks> graph;
  const Span* last = nullptr;  // The rules made from one `a and b` share their text.
  for (const Rule& rule : checked_->written_rules()) {
    if (!rule.heads.empty() && rule.heads[0].predicate >= checked_->end_of_declared()) continue;
    if (last == nullptr || last->file != rule.span.file || last->begin != rule.span.begin) {
      graph.push_back({kind_of_rule(rule), place_of(checked_->sources, rule.span)});
    }
    last = &rule.span;
    for (const Head& head : rule.heads) add_once(*checked_, head.predicate, graph.back().heads);
    add_reads(*checked_, rule.body, false, graph.back());
  }
  return graph;
}

}  // namespace varve
