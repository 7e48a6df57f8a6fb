#include "engine/repair/influence.h"

#include <algorithm>

#include "engine/builtins/function.h"
#include "engine/language/checked/variables.h"
#include "engine/language/stratify/sites.h"

namespace varve {
namespace {

using Variables = std::vector<VariableId>;

bool has(const Variables& variables, VariableId variable) {
  return std::ranges::count(variables, variable) > 0;
}

/// A literal that asks for the latest of some facts before a limit, or whether there is any.
struct Latest {
  const Atom* atom;  ///< Null for `step`.
  Variables bound;   ///< Before it.
  Linear found;      ///< The time of the fact that counts.
  /// That time is at most each of these.
  std::vector<Linear> limits;
  bool has_start = false;  ///< It also has a lower limit.
};

class RuleWalker {
 public:
  RuleWalker(Rule& rule, std::size_t number, const CheckedProgram& program,
             std::vector<std::vector<Influence>>& out)
      : rule_(rule), number_(number), timed_(find_timed_atoms(rule, program)), out_(out) {
    for (const AtomSite& site : timed_.sites) {
      if (rule.driver && site.top_level == rule.driver) rule_time_ = site.time;
    }
  }

  void run() {
    find_nevers();
    walk(rule_.body, {}, {}, nullptr);
  }

  /// The least c for which the head's time is at most c after the rule time, or before it.
  std::optional<__int128_t> head_bound(bool after) const {
    if (!rule_.driver || rule_.heads.empty()) return std::nullopt;
    const std::optional<Linear> time = as_linear(rule_.heads[0].arguments[0]);
    if (!time) return std::nullopt;
    const Differences& facts = timed_.scopes[0].facts;
    return after ? facts.bound(*time, rule_time_) : facts.bound(rule_time_, *time);
  }

 private:
  static std::optional<Latest> as_latest(const Literal& literal, const Variables& bound) {
    const std::vector<Pattern>& arguments = literal.atom.arguments;
    const bool is_step = literal.form == Literal::Form::Atom && literal.atom.predicate == kStep;
    if (!is_step && (literal.form != Literal::Form::Comprehension || !literal.latest ||
                     !literal.body.empty())) {
      return std::nullopt;
    }
    const std::optional<Linear> found = as_sum(arguments[is_step ? 1 : 0]);
    std::optional<Linear> limit = is_step ? as_sum(arguments[0]) : as_sum(literal.expr);
    if (!found || !limit) return std::nullopt;
    if (is_step || literal.strict) limit->offset -= 1;
    return Latest{is_step ? nullptr : &literal.atom, bound, *found, {*limit}};
  }

  /// For `not (p(S, ...), tests)`, where the tests only bound S.
  static std::optional<Latest> as_existence(const Body& body, const Variables& bound) {
    if (body[0].form != Literal::Form::Atom || body[0].atom.timing == Timing::Static)
      return std::nullopt;
    const Pattern& time = body[0].atom.arguments[0];
    if (time.form != Pattern::Form::Variable || has(bound, time.variable)) return std::nullopt;
    Latest latest{&body[0].atom, bound, {time.variable}};
    for (const Literal& test : std::span(body).subspan(1)) {
      const std::optional<Inequality> order = as_inequality(test.expr);
      if (test.form != Literal::Form::Test || !order) return std::nullopt;
      const std::optional<Linear> low = as_sum(order->low);
      const std::optional<Linear> high = as_sum(order->high);
      if (!low || !high) return std::nullopt;
      const Linear& other = low->variable == time.variable ? *high : *low;
      const bool is_outer = !other.variable || has(bound, *other.variable);
      if (!is_outer || (low->variable != time.variable && high->variable != time.variable))
        return std::nullopt;
      latest.has_start |= low->variable != time.variable;
      if (low->variable != time.variable) continue;
      latest.limits.push_back(
          {high->variable, high->offset - low->offset - (order->strict ? 1 : 0)});
    }
    return latest;
  }

  void find_nevers() {
    Variables bound;
    for (const Literal& literal : rule_.body) {
      if (literal.form == Literal::Form::Not) {
        std::optional<Latest> any = as_existence(literal.body, bound);
        if (!any && literal.body.size() == 1) any = as_latest(literal.body[0], bound);
        if (any && any->atom != nullptr && !any->has_start) nevers_.push_back(std::move(*any));
      }
      for (const VariableId variable : variables_set_by(literal)) bound.push_back(variable);
    }
  }

  /// `top_level` are the variables bound before the top-level literal that holds `body`.
  void walk(const Body& body, Variables bound, std::vector<Latest> latests,
            const Variables* top_level) {
    std::vector<Variables> before;
    for (const Literal& literal : body) {
      before.push_back(bound);
      if (std::optional<Latest> latest = as_latest(literal, bound))
        latests.push_back(std::move(*latest));
      for (const VariableId variable : variables_set_by(literal)) bound.push_back(variable);
    }
    for (std::size_t i = 0; i < body.size(); ++i) {
      const Literal& literal = body[i];
      const Variables& outer = top_level != nullptr ? *top_level : before[i];
      if (matches_fact(literal)) add(literal, top_level == nullptr, outer, latests);
      if (literal.body.empty()) continue;
      Variables inner = before[i];
      std::vector<Latest> nested = latests;
      if (literal.form == Literal::Form::Comprehension) {
        for (const VariableId variable : variables_set_by(literal)) inner.push_back(variable);
      } else if (literal.form == Literal::Form::Not) {
        if (std::optional<Latest> any = as_existence(literal.body, inner))
          nested.push_back(std::move(*any));
      }
      walk(literal.body, std::move(inner), std::move(nested), &outer);
    }
  }

  void add(const Literal& literal, bool is_top_level, const Variables& outer,
           const std::vector<Latest>& latests) {
    Influence influence{number_, &literal.atom,
                        is_top_level && literal.form == Literal::Form::Atom};
    const Variables own = variables_set_by(literal);
    for (const VariableId variable : own) {
      if (influence.is_plain || has(outer, variable)) influence.fixes.push_back(variable);
    }
    const auto site = std::ranges::find(timed_.sites, &literal, &AtomSite::literal);
    if (site != timed_.sites.end()) {
      const ProofScope& scope = timed_.scopes[site->scope];
      influence.least_delay = -scope.facts.bound(site->time, rule_time_).value_or(0);
      influence.most_delay = scope.facts.bound(rule_time_, site->time);
      Variables given = own;
      std::erase_if(given, [&](VariableId variable) { return has(scope.hidden, variable); });
      const auto add_shield = [&](std::optional<Influence::Shield> shield) {
        if (shield) influence.shields.push_back(std::move(*shield));
        return shield.has_value();
      };
      for (const Latest& latest : latests) {
        const std::optional<__int128_t> after = scope.facts.bound(latest.found, site->time);
        if (after && add_shield(shield_of(latest, scope, *after, given))) break;
      }
      for (const Latest& never : nevers_) {
        if (influence.most_delay || never.atom == &literal.atom) break;
        if (add_shield(shield_of(never, timed_.scopes[0], 0, influence.fixes))) break;
      }
    }
    out_[literal.atom.predicate].push_back(std::move(influence));
  }

  /// The changed fact tells the variables that are `given`.
  std::optional<Influence::Shield> shield_of(const Latest& latest, const ProofScope& scope,
                                             __int128_t after, const Variables& given) const {
    if (latest.limits.empty()) return std::nullopt;
    Influence::Shield shield{latest.atom, {}, after, INT64_MIN};
    for (const Linear& limit : latest.limits) {
      const std::optional<__int128_t> behind = scope.facts.bound(rule_time_, limit);
      if (!behind) return std::nullopt;
      shield.reach = std::max(shield.reach, *behind - 1);
    }
    if (latest.atom == nullptr) return shield;
    // Whichever fact has the known values must be a candidate for every solution in question.
    Variables free = {latest.atom->arguments[0].variable};
    for (const Pattern& argument : std::span(latest.atom->arguments).subspan(1)) {
      const VariableId variable = argument.variable;
      const bool is_constant =
          argument.form == Pattern::Form::Value && argument.value.form == Expr::Form::Constant;
      if (argument.form == Pattern::Form::Any || is_constant) continue;
      if (argument.form != Pattern::Form::Variable || has(free, variable)) return std::nullopt;
      if (!has(latest.bound, variable)) {
        free.push_back(variable);
      } else if (has(given, variable)) {
        shield.known.push_back(variable);
      } else {
        return std::nullopt;
      }
    }
    return shield;
  }

  Rule& rule_;
  std::size_t number_;
  TimedAtoms timed_;
  Linear rule_time_;
  std::vector<Latest> nevers_;  // The top-level literals that want no such fact ever before.
  std::vector<std::vector<Influence>>& out_;
};

}  // namespace

Influences::Influences(const CheckedProgram& program)
    : rules_(program.rules), by_predicate_(program.predicates.size()) {
  for (std::size_t number = 0; number < rules_.size(); ++number) {
    RuleWalker walker(rules_[number], number, program, by_predicate_);
    walker.run();
    const std::optional<__int128_t> most = walker.head_bound(true);
    const std::optional<__int128_t> least = walker.head_bound(false);
    most_leads_.push_back(most);
    exact_leads_.push_back(most && least && *most == -*least ? most : std::nullopt);
  }
}

}  // namespace varve
