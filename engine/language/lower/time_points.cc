#include <algorithm>
#include <iterator>
#include <set>
#include <utility>

#include "engine/language/checked/variables.h"
#include "engine/language/lower/lower.h"
#include "engine/language/lower/made_up.h"
#include "storage/value/encoding.h"

namespace varve {
namespace {

/// The rule with `tick` for its head, for the solutions that give a fact after the rule time.
Rule ticking(Rule rule, PredicateId tick, CheckedProgram& program) {
  if (std::exchange(rule.form, Rule::Form::Derive) == Rule::Form::Derive) evaluate_head(rule);
  rule.atoms = Rule::Atoms::Listed;
  rule.heads.resize(1);
  Head& head = rule.heads[0];
  head.predicate = tick;
  head.arguments.resize(1);
  if (!head.future && !rule.waits) {
    rule.body.push_back(
        comes_before(rule, rule.body[rule.driver.value()].atom, head.arguments[0], true, program));
    head.future = true;
  }
  return rule;
}

/// `tick(T) :- p(T, ...).` for each predicate that can have a fact at a time of its own. If other
/// rules for it can read the present, that might close a circle. The rules that make its time
/// points are then applied a second time instead.
void add_tick_rules(CheckedProgram& program, PredicateId tick) {
  std::set<PredicateId> follow_time_points;
  for (const Rule& rule : program.rules) {
    for (const Head& head : rule.heads) {
      if (!head.future && !rule.waits) follow_time_points.insert(head.predicate);
    }
  }
  std::set<PredicateId> sources;
  std::set<PredicateId> chosen;
  std::vector<Rule> copies;
  for (const Rule& rule : program.rules) {
    for (const Head& head : rule.heads) {
      if ((head.present && !rule.waits) ||
          program.predicates[head.predicate].schema.name.starts_with(kWaitPrefix))
        continue;
      if (rule.form == Rule::Form::Or && !rule.waits) {
        chosen.insert(head.predicate);
      } else if (rule.form != Rule::Form::Revise && follow_time_points.contains(head.predicate)) {
        copies.push_back(ticking(rule, tick, program));
      } else {
        sources.insert(head.predicate);
      }
    }
  }
  std::ranges::move(copies, std::back_inserter(program.rules));
  for (PredicateId p = kFirstDeclared; p < tick; ++p) {
    const Predicate& predicate = program.predicates[p];
    if (!predicate.schema.timed) continue;
    if (predicate.input || sources.contains(p) || chosen.contains(p)) {
      Rule rule = rule_reading(program, p);
      rule.needs_no_stratum = !predicate.input && !sources.contains(p);
      rule.heads.push_back({tick, {expr_of(rule, 0)}, rule.span, false, true});
      program.rules.push_back(std::move(rule));
      continue;
    }
    for (const std::string& row : predicate.facts) {
      program.predicates[tick].facts.push_back(row.substr(0, encoded_int_size(row.front())));
    }
  }
}

/// `step(T, P) :- tick(T), tick(P < T).`
void add_step_rule(CheckedProgram& program, PredicateId tick, PredicateId step) {
  Rule rule = rule_reading(program, tick);
  const VariableId previous = add_variable(rule, program.time_type);
  rule.body.push_back({.form = Literal::Form::Comprehension,
                       .span = rule.span,
                       .atom = {tick, {pattern_of(rule, previous)}, Timing::Before},
                       .expr = expr_of(rule, 0),
                       .strict = true});
  rule.heads.push_back({step, {expr_of(rule, 0), expr_of(rule, previous)}, rule.span, false, true});
  program.rules.push_back(std::move(rule));
}

}  // namespace

void derive_time_points(CheckedProgram& program) {
  std::vector<Literal*> readers;
  for (Rule& rule : program.rules) {
    for_each_match(rule.body, [&](Literal& literal) {
      if (literal.atom.predicate < kFirstDeclared) readers.push_back(&literal);
    });
  }
  if (readers.empty()) return;
  const PredicateId tick = add_predicate_like(program, kNow, "$derived now");
  program.predicates[tick].span = readers[0]->span;
  std::optional<PredicateId> step;
  for (Literal* reader : readers) {
    if (reader->atom.predicate == kStep && !step)
      step = add_predicate_like(program, kStep, std::string(kDerivedStep));
    reader->atom.predicate = reader->atom.predicate == kNow ? tick : step.value();
  }
  add_tick_rules(program, tick);
  std::vector<std::string>& facts = program.predicates[tick].facts;
  std::ranges::sort(facts);
  facts.erase(std::ranges::unique(facts).begin(), facts.end());
  if (step) add_step_rule(program, tick, *step);
}

}  // namespace varve
