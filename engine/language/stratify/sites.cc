#include "engine/language/stratify/sites.h"

namespace varve {
namespace {

/// Adds what is true wherever the literal holds.
void assume_holds(const Literal& literal, Differences& facts) {
  const bool comprehension = literal.form == Literal::Form::Comprehension;
  if (!comprehension && literal.form != Literal::Form::Atom) return facts.assume(literal);
  const std::optional<Linear> time = as_linear(literal.atom.arguments[0]);
  if (time && literal.atom.predicate == kStep) {
    if (const std::optional<Linear> previous = as_linear(literal.atom.arguments[1])) {
      facts.assume(previous->plus(1), *time);
    }
  }
  if (!comprehension) return;
  if (const std::optional<Linear> limit = as_linear(literal.expr)) {
    const Linear& earlier = literal.latest ? *time : *limit;
    facts.assume(earlier.plus(literal.strict ? 1 : 0), literal.latest ? *limit : *time);
  }
  for (const Literal& inner : literal.body) assume_holds(inner, facts);
}

class SiteFinder {
 public:
  SiteFinder(const Rule& rule, const CheckedProgram& program)
      : program_(program), bound_(rule.variables.size()), next_variable_(rule.variables.size()) {}

  TimedAtoms run(Rule& rule) {
    if (rule.atoms != Rule::Atoms::Listed) instances_ = &rule.body.back();
    walk(rule.body, open({Differences()}, rule.body));
    return std::move(found_);
  }

 private:
  std::size_t open(ProofScope scope, const Body& body) {
    for (const Literal& literal : body) assume_holds(literal, scope.facts);
    found_.scopes.push_back(std::move(scope));
    return found_.scopes.size() - 1;
  }

  void bind(const Pattern& pattern, std::vector<VariableId>& fresh) {
    if (pattern.form == Pattern::Form::Variable && !bound_[pattern.variable]) {
      bound_[pattern.variable] = true;
      fresh.push_back(pattern.variable);
    }
    for (const Pattern& item : pattern.items) bind(item, fresh);
  }

  void walk(Body& body, std::size_t scope) {
    for (Literal& literal : body) {
      if (scope == 0) position_ = &literal - body.data();
      std::vector<VariableId> fresh;
      bind(literal.pattern, fresh);
      for (const Pattern& argument : literal.atom.arguments) bind(argument, fresh);
      switch (literal.form) {
        case Literal::Form::Atom:
          add_site(literal, scope, scope == 0 ? std::optional(position_) : std::nullopt);
          break;
        case Literal::Form::Comprehension: comprehension(literal, scope, fresh); break;
        case Literal::Form::Choose:
        case Literal::Form::Aggregate: bound_[literal.variable] = true; [[fallthrough]];
        default:
          if (&literal == instances_) found_.head_scope = found_.scopes.size();
          if (!literal.body.empty()) walk(literal.body, open(found_.scopes[scope], literal.body));
      }
    }
  }

  /// Outer tests on what a comprehension binds only filter its winners, so they bound nothing.
  void comprehension(Literal& literal, std::size_t outer, const std::vector<VariableId>& fresh) {
    ProofScope inner = found_.scopes[outer];
    inner.facts.forget(fresh);
    inner.hidden.insert(inner.hidden.end(), fresh.begin(), fresh.end());
    assume_holds(literal, inner.facts);
    const std::size_t scope = open(std::move(inner), {});
    add_site(literal, scope, std::nullopt);
    walk(literal.body, scope);
  }

  void add_site(Literal& literal, std::size_t scope, std::optional<std::size_t> top_level) {
    if (!program_.predicates[literal.atom.predicate].schema.timed) return;
    const std::optional<Linear> time = as_linear(literal.atom.arguments[0]);
    found_.sites.push_back({&literal, time ? *time : Linear{next_variable_++}, time.has_value(),
                            scope, top_level, position_});
  }

  const CheckedProgram& program_;
  std::vector<bool> bound_;
  VariableId next_variable_;
  const Literal* instances_ = nullptr;
  std::size_t position_ = 0;
  TimedAtoms found_;
};

}  // namespace

bool TimedAtoms::all_at_or_before(const Linear& time) const {
  return for_each_lead(time, [](const AtomSite&, Lead lead) { return at_or_before(lead); });
}

const AtomSite* TimedAtoms::find_driver() const {
  const auto found = std::ranges::find_if(
      sites, [&](const AtomSite& site) { return site.top_level && all_at_or_before(site.time); });
  return found == sites.end() ? nullptr : &*found;
}

Timing TimedAtoms::timing_of(const AtomSite& site, Lead lead, const Linear& rule_time) const {
  if (lead && *lead < 0) return Timing::Before;
  const bool at =
      at_or_before(lead) && at_or_before(scopes[site.scope].facts.bound(rule_time, site.time));
  return at ? Timing::At : Timing::AtOrBefore;
}

Lead TimedAtoms::lead_over(const Head& head, const Linear& time) const {
  const Differences& facts = scopes[head_scope].facts;
  Lead least;
  for (const Linear& low : lower_bounds_of(head.arguments[0])) {
    const Lead lead = facts.bound(time, low);
    if (lead) least = std::min(least.value_or(*lead), *lead);
  }
  return least;
}

Lead TimedAtoms::lead_of(const Head& head, const Linear& time) const {
  const Differences& facts = scopes[head_scope].facts;
  const std::optional<Linear> own = as_linear(head.arguments[0]);
  return own ? facts.bound(*own, time) : std::nullopt;
}

TimedAtoms find_timed_atoms(Rule& rule, const CheckedProgram& program) {
  return SiteFinder(rule, program).run(rule);
}

}  // namespace varve
