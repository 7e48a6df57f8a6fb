#include "engine/state/partitioned_bulk.h"

#include <algorithm>
#include <numeric>
#include <string>
#include <utility>
#include <vector>

#include "engine/language/checked/components.h"
#include "engine/language/checked/variables.h"
#include "engine/language/checked/walk_atoms.h"
#include "engine/language/lower/sign_checks.h"
#include "engine/language/stratify/stratify.h"
#include "engine/state/division.h"
#include "storage/base/assert.h"

namespace varve {
namespace {

class BulkMaker {
 public:
  explicit BulkMaker(CheckedProgram& program)
      : program_(program), first_hidden_(static_cast<PredicateId>(program.predicates.size())) {}

  void run() {
    number_cycles();
    declare("$met", true);
    declare("$met_static", false);
    declare("$first", true);
    declare("$first_static", false);

    std::vector<Rule> added;
    for (Rule& rule : program_.rules) {
      if (rule.entity.empty()) continue;
      // An entity with no search has the probability 1, which one that weighs nothing does not.
      fire_on_zero_weight(rule);
      if (rule.form != Rule::Form::Derive || may_never_end(rule)) {
        derive_met(rule, Rule::OnError::Derive);
        continue;
      }
      // What follows for an entity after `$met` may raise an error that none of its models would.
      // So an error only sends the entity to its search, which raises it again if it is real.
      rule.on_error = Rule::OnError::Skip;
      evaluate_head(added.emplace_back(rule));
      derive_met(added.back(), Rule::OnError::OnlyDerive);
    }
    // The rules that only a lenient plan has come last, so the others' windows keep their numbers.
    for (const Rule& rule : first_rules(added)) program_.rules.push_back(rule);
    std::ranges::move(added, std::back_inserter(program_.rules));

    const std::vector<Circle> circles = assign_strata(program_);
    VARVE_ASSERT(circles.empty());
  }

 private:
  PredicateId id_of(Hidden which) const { return first_hidden_ + static_cast<PredicateId>(which); }

  void declare(std::string name, bool timed) {
    Predicate predicate{.schema = {std::move(name), {}, timed}};
    if (timed) predicate.schema.columns.push_back({"$at", program_.time_type});
    for (const Column& column : program_.partition) {
      predicate.entity.push_back(static_cast<std::uint32_t>(predicate.schema.width()));
      predicate.schema.columns.push_back(column);
    }
    program_.predicates.push_back(std::move(predicate));
  }

  void number_cycles() {
    Digraph graph(program_.predicates.size());
    for (const Rule& rule : program_.rules) {
      if (rule.form != Rule::Form::Derive) continue;
      for_each_atom(rule.body, [&](const Atom& atom, bool) {
        graph[rule.heads[0].predicate].push_back(atom.predicate);
      });
    }
    std::vector<std::size_t> roots(graph.size());
    std::iota(roots.begin(), roots.end(), 0);
    cycle_ = strong_components(graph, roots);
  }

  /// With no choice ever made, such a rule might go on for ever where every model ends it. So any
  /// entity that it applies to is searched.
  bool may_never_end(const Rule& rule) const {
    const Head& head = rule.heads[0];
    bool recurs = false;
    for_each_atom(rule.body, [&](const Atom& atom, bool) {
      recurs |= cycle_[atom.predicate] == cycle_[head.predicate] &&
                (!head.present || atom.timing != Timing::Before);
    });
    return recurs && (!head.present || computes_values(rule));
  }

  Head head_of(Hidden which, const Rule& rule, std::optional<VariableId> time) const {
    Head head{.predicate = id_of(which), .span = rule.span, .present = true};
    if (time) head.arguments.push_back(expr_of(rule, *time));
    for (const VariableId part : rule.entity) head.arguments.push_back(expr_of(rule, part));
    return head;
  }

  void derive_met(Rule& rule, Rule::OnError on_error) const {
    if (std::exchange(rule.atoms, Rule::Atoms::Listed) != Rule::Atoms::Listed) rule.body.pop_back();
    std::optional<VariableId> time;
    if (const std::optional<std::size_t> driver = rule.driver) {
      Pattern& at = rule.body[*driver].atom.arguments[0];
      const bool is_named = at.form == Pattern::Form::Variable;
      time = is_named ? at.variable : add_variable(rule, program_.time_type);
      if (!is_named) bind_argument(rule, *driver, at, *time);
    }
    rule.form = Rule::Form::Derive;
    rule.on_error = on_error;
    rule.heads = {head_of(time ? Hidden::Met : Hidden::MetStatic, rule, time)};
  }

  /// Whether the head's key is one that a fact in the body has already.
  bool inherits_key(const Rule& rule) const {
    const Head& head = rule.heads[0];
    const Predicate& predicate = program_.predicates[head.predicate];
    Rule keyed;
    for (const std::uint32_t slot : predicate.entity) {
      const Expr& argument = head.arguments[slot - predicate.schema.slot(0)];
      if (argument.form != Expr::Form::Variable) return false;
      keyed.entity.push_back(argument.variable);
    }
    return std::ranges::any_of(rule.body, [&](const Literal& literal) {
      return matches_fact(literal) && names_entity(literal.atom, keyed, program_);
    });
  }

  /// The keyed predicates in which an entity can first appear.
  std::vector<PredicateId> sources(const std::vector<Rule>& added) const {
    std::vector<bool> is_source(program_.predicates.size());
    for (const std::vector<Rule>* rules : {&std::as_const(program_.rules), &added}) {
      for (const Rule& rule : *rules) {
        if (!rule.heads.empty() && !inherits_key(rule)) is_source[rule.heads[0].predicate] = true;
      }
    }
    std::vector<PredicateId> found;
    for (PredicateId p = kFirstDeclared; p < is_source.size(); ++p) {
      const Predicate& predicate = program_.predicates[p];
      const bool is_given = predicate.input || !predicate.facts.empty();
      if (!predicate.entity.empty() && (is_given || is_source[p])) found.push_back(p);
    }
    return found;
  }

  /// `p` with the rule's entity, `_` elsewhere, and for a timed predicate this time.
  Literal atom_of(PredicateId p, const Rule& rule, VariableId time, Timing timing) const {
    const Predicate& predicate = program_.predicates[p];
    const Schema& schema = predicate.schema;
    Literal literal{.form = Literal::Form::Atom,
                    .span = rule.span,
                    .atom = {p, {}, schema.timed ? timing : Timing::Static}};
    for (const Column& column : schema.columns)
      literal.atom.arguments.push_back({.type = column.type});
    for (std::size_t i = 0; i < rule.entity.size(); ++i) {
      literal.atom.arguments[predicate.entity[i] - schema.slot(0)] =
          pattern_of(rule, rule.entity[i]);
    }
    if (schema.timed) literal.atom.arguments[0] = pattern_of(rule, time);
    return literal;
  }

  /// The variable of the rule's entity that `p` has as its time, if it has one.
  std::optional<VariableId> time_in_key(PredicateId p, const Rule& rule) const {
    const std::vector<std::uint32_t>& slots = program_.predicates[p].entity;
    const auto found = std::ranges::find(slots, 0);
    if (found == slots.end()) return std::nullopt;
    return rule.entity[found - slots.begin()];
  }

  Literal none_before(PredicateId p, Rule& rule, VariableId time) const {
    const VariableId earlier = add_variable(rule, program_.time_type);
    Literal latest = atom_of(p, rule, earlier, Timing::Before);
    latest.form = Literal::Form::Comprehension;
    latest.expr = expr_of(rule, time);
    latest.strict = true;
    if (const std::optional<VariableId> part = time_in_key(p, rule)) {
      latest.body.push_back({.form = Literal::Form::Match,
                             .span = rule.span,
                             .expr = expr_of(rule, *part),
                             .pattern = pattern_of(rule, earlier)});
    }
    return {.form = Literal::Form::Not, .span = rule.span, .body = {std::move(latest)}};
  }

  /// `$first(T, K) :- p(T, K), not p(S < T, K), not q(S < T, K), ..., not $first_static(K).`
  std::vector<Rule> first_rules(const std::vector<Rule>& added) const {
    const std::vector<PredicateId> all = sources(added);
    const auto is_timed = [&](PredicateId p) { return program_.predicates[p].schema.timed; };
    std::vector<Rule> rules;
    for (const PredicateId source : all) {
      Rule& rule = rules.emplace_back(Rule{.span = program_.predicates[source].span});
      for (const Column& column : program_.partition)
        rule.entity.push_back(add_variable(rule, column.type));
      const VariableId time =
          time_in_key(source, rule).value_or(add_variable(rule, program_.time_type));
      rule.body = {atom_of(source, rule, time, Timing::At)};
      if (!is_timed(source)) {
        rule.heads = {head_of(Hidden::FirstStatic, rule, std::nullopt)};
        continue;
      }
      rule.driver = 0;
      rule.heads = {head_of(Hidden::First, rule, time)};
      rule.body.push_back(none_before(source, rule, time));
      for (const PredicateId other : all) {
        if (other != source && is_timed(other)) rule.body.push_back(none_before(other, rule, time));
      }
      if (std::ranges::all_of(all, is_timed)) continue;
      rule.body.push_back(
          {.form = Literal::Form::Not,
           .span = rule.span,
           .body = {atom_of(id_of(Hidden::FirstStatic), rule, time, Timing::Static)}});
    }
    return rules;
  }

  CheckedProgram& program_;
  PredicateId first_hidden_;
  std::vector<std::size_t> cycle_;  // For each declared predicate, its component at any times.
};

}  // namespace

void make_partitioned_bulk(CheckedProgram& program) { BulkMaker(program).run(); }

}  // namespace varve
