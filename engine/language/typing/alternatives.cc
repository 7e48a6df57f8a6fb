#include <fmt/format.h>

#include <algorithm>
#include <iterator>
#include <map>
#include <set>
#include <utility>

#include "engine/language/checked/limits.h"
#include "engine/language/typing/scoping.h"

namespace varve {
namespace {

using Conjunction = std::vector<ScopedLiteral>;
using VariableNames = std::set<std::string_view>;

/// Multiplies out the `or`s of a body. A plain conjunction for each way through them lets the
/// prover and the planner see the tests around an `or` beside each of its atoms.
class Multiplier {
 public:
  explicit Multiplier(CheckContext& context) : context_(context) {}

  std::vector<ScopedRule> run(ScopedRule rule) {
    VariableNames used;
    for (const ScopedHead& head : rule.heads) add_mentions(head.syntax.atom, used);
    if (!rule.instances.empty()) {
      VariableNames bound;
      for (const ScopedLiteral& literal : rule.body) add_binders(literal, bound, true);
      rule.instances = as_branches(ways(std::move(rule.instances), bound, used, Use::Existence),
                                   rule.heads[0].syntax.atom, rule.heads[0].syntax.atom.span);
      for (const ScopedLiteral& literal : rule.instances) add_mentions(literal, used);
    }
    std::vector<Conjunction> bodies = ways(std::exchange(rule.body, {}), {}, used, Use::Rule);
    std::vector<ScopedRule> rules;
    if (!sound_) return rules;
    if (bodies.size() > 1) rules.assign(bodies.size() - 1, rule);
    rules.push_back(std::move(rule));
    for (std::size_t i = 0; i < bodies.size(); ++i) rules[i].body = std::move(bodies[i]);
    return rules;
  }

 private:
  using Node = syntax::Node;
  using Form = Literal::Form;

  /// What is asked of a body's solutions.
  enum class Use : std::uint8_t {
    Rule,       ///< Any atom may give the rule time, or recur.
    Existence,  ///< Only which values the variables that are used outside can have.
    Counting,
  };

  template <typename Part>
  static void add_mentions(const Part& part, VariableNames& names) {
    for_each_variable(part, [&](const Node& variable) { names.insert(variable.text); });
  }

  /// With `_` for any wildcard. `either_side` counts an equation as binding both ways.
  void add_binders(const ScopedLiteral& literal, VariableNames& names, bool either_side) const {
    const auto add = [&](const Node& binder) { names.insert(binder.text); };
    for (const Node& pattern : literal.patterns) for_each_binder(pattern, context_.names, add);
    if (either_side && literal.form == Form::Match && !literal.fresh && literal.expr) {
      for_each_binder(*literal.expr, context_.names, add);
    }
    for (const Conjunction& branch : literal.branches) {
      for (const ScopedLiteral& inner : branch) add_binders(inner, names, either_side);
    }
  }

  VariableNames bound_by(const Conjunction& branch, const VariableNames& before,
                         bool either_side) const {
    VariableNames names;
    for (const ScopedLiteral& literal : branch) add_binders(literal, names, either_side);
    std::erase_if(names,
                  [&](std::string_view name) { return name != "_" && before.contains(name); });
    return names;
  }

  void error(Span span, std::string message, std::string hint) {
    sound_ = false;
    context_.diagnostics.error(span, std::move(message), std::move(hint));
  }

  /// `bound` are the variables bound before the body, and `used` those that occur around it.
  std::vector<Conjunction> ways(Conjunction body, VariableNames bound, const VariableNames& used,
                                Use use) {
    // A `not` waits for what is bound after it.
    VariableNames all = bound;
    for (const ScopedLiteral& literal : body) add_binders(literal, all, false);
    std::vector<VariableNames> around(body.size());
    for (std::size_t i = 0; i < body.size(); ++i) {
      if (body[i].branches.empty()) continue;
      around[i] = used;
      for (const ScopedLiteral& other : body) {
        if (&other != &body[i]) add_mentions(other, around[i]);
      }
    }
    std::vector<Conjunction> result(1);
    for (std::size_t i = 0; i < body.size() && sound_; ++i) {
      const Span span = body[i].span;
      VariableNames after = bound;
      add_binders(body[i], after, true);
      multiply(result,
               body[i].branches.empty()
                   ? std::vector<Conjunction>{without_inner_ors(std::move(body[i]), all)}
                   : ways_through(std::move(body[i]), bound, around[i], use),
               span);
      bound = std::move(after);
    }
    return result;
  }

  void multiply(std::vector<Conjunction>& ways, std::vector<Conjunction> endings, Span span) {
    if (ways.size() * endings.size() > kMaxAlternatives) {
      return error(span, fmt::format("this body has more than {} alternatives", kMaxAlternatives),
                   "each `or` multiplies them: move one to a predicate of its own");
    }
    if (ways.size() == 1 && endings.size() == 1) {
      std::ranges::move(endings[0], std::back_inserter(ways[0]));
      return;
    }
    for (const Conjunction& start : std::exchange(ways, {})) {
      for (const Conjunction& ending : endings) {
        std::ranges::copy(ending, std::back_inserter(ways.emplace_back(start)));
      }
    }
  }

  std::vector<Conjunction> ways_through(ScopedLiteral either, const VariableNames& bound,
                                        const VariableNames& used, Use use) {
    bool binds = use == Use::Rule;
    for (const Conjunction& branch : either.branches) {
      for (const std::string_view name : bound_by(branch, bound, true)) {
        binds |= use == Use::Counting || used.contains(name);
      }
    }
    check_binders(either, bound, used);
    if (binds && use == Use::Counting) make_disjoint(either, bound);
    std::vector<Conjunction> result;
    for (Conjunction& branch : either.branches) {
      std::ranges::move(ways(std::move(branch), bound, used, binds ? use : Use::Existence),
                        std::back_inserter(result));
    }
    if (binds) return result;
    return {{as_filter(std::move(result), either.span)}};
  }

  void check_binders(const ScopedLiteral& either, const VariableNames& bound,
                     const VariableNames& used) {
    VariableNames some;
    for (const Conjunction& branch : either.branches) some.merge(bound_by(branch, bound, false));
    for (const Conjunction& branch : either.branches) {
      const VariableNames own = bound_by(branch, bound, true);
      for (const std::string_view name : some) {
        if (own.contains(name) || !used.contains(name)) continue;
        return error(
            either.span,
            fmt::format("`{}` is used outside this `or`, but only some branches bind it", name),
            "bind it in every branch or before the `or`, or give it another name inside");
      }
    }
  }

  /// Two branches that bind the same variables, and have no `_`, may have a solution in common.
  /// The later one then leaves it to the earlier.
  void make_disjoint(ScopedLiteral& either, const VariableNames& bound) {
    const std::vector<Conjunction> written = either.branches;
    for (std::size_t later = 1; later < written.size(); ++later) {
      const VariableNames names = bound_by(written[later], bound, true);
      for (std::size_t earlier = 0; earlier < later && !names.contains("_"); ++earlier) {
        if (bound_by(written[earlier], bound, true) != names) continue;
        either.branches[later].push_back(
            {.form = Form::Not, .span = either.span, .body = agreeing(written[earlier], names)});
      }
    }
  }

  /// The branch with variables of its own, and tests that they equal those of these names.
  Conjunction agreeing(Conjunction branch, const VariableNames& names) {
    std::map<std::string_view, std::string_view> twins;
    for (const std::string_view name : names) twins[name] = context_.make_up_name();
    for (ScopedLiteral& literal : branch) {
      for_each_variable(literal, [&](Node& variable) {
        if (twins.contains(variable.text)) variable.text = twins[variable.text];
      });
    }
    const Span span = branch[0].span;
    const auto variable = [&](std::string_view name) {
      return Node{.form = Node::Form::Variable, .span = span, .text = name};
    };
    for (const auto& [name, twin] : twins) {
      branch.push_back({.span = span, .expr = operator_node("==", variable(twin), variable(name))});
    }
    return branch;
  }

  static Conjunction as_negations(std::vector<Conjunction> ways, Span span) {
    Conjunction negations;
    for (Conjunction& way : ways) {
      negations.push_back({.form = Form::Not, .span = span, .body = std::move(way)});
    }
    return negations;
  }

  static ScopedLiteral as_filter(std::vector<Conjunction> ways, Span span) {
    return {.form = Form::Not,
            .span = span,
            .body = as_negations(std::move(ways), span),
            .is_or = true};
  }

  static Conjunction as_branches(std::vector<Conjunction> ways, const std::optional<Node>& value,
                                 Span span) {
    if (ways.size() == 1) return std::move(ways[0]);
    Conjunction branches;
    for (Conjunction& way : ways) {
      branches.push_back(
          {.form = Form::Branch, .span = span, .expr = value, .body = std::move(way)});
    }
    return branches;
  }

  Conjunction without_inner_ors(ScopedLiteral literal, const VariableNames& bound) {
    Conjunction result;
    if (!literal.body.empty()) {
      const bool aggregates = literal.form == Form::Aggregate;
      VariableNames used;
      if (aggregates && literal.expr) add_mentions(*literal.expr, used);
      const bool counts = aggregates && counts_repeats(literal.aggregate);
      std::vector<Conjunction> inner =
          ways(std::move(literal.body), bound, used, counts ? Use::Counting : Use::Existence);
      if (literal.form == Form::Not) return as_negations(std::move(inner), literal.span);
      literal.body = aggregates || inner.size() == 1
                         ? as_branches(std::move(inner), literal.expr, literal.span)
                         : Conjunction{as_filter(std::move(inner), literal.span)};
    }
    result.push_back(std::move(literal));
    return result;
  }

  CheckContext& context_;
  bool sound_ = true;
};

bool has_or(const Conjunction& body) {
  return std::ranges::any_of(body, [](const ScopedLiteral& literal) {
    return !literal.branches.empty() || has_or(literal.body);
  });
}

}  // namespace

std::vector<ScopedRule> multiply_out(ScopedRule rule, CheckContext& context) {
  if (has_or(rule.body) || has_or(rule.instances)) return Multiplier(context).run(std::move(rule));
  std::vector<ScopedRule> rules;
  rules.push_back(std::move(rule));
  return rules;
}

}  // namespace varve
