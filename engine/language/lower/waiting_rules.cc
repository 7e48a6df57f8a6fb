#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>
#include <utility>

#include "engine/language/checked/variables.h"
#include "engine/language/checked/walk_atoms.h"
#include "engine/language/lower/lower.h"
#include "engine/language/lower/made_up.h"
#include "engine/language/stratify/sites.h"

namespace varve {
namespace {

/// Divides the body into the *trigger*, which finds the time to wait for, and the rest.
///
/// The trigger is applied when the last of its own atoms comes. If the rule does not tell which
/// that is, there is a copy of it for each that may be.
class WaitingRule {
 public:
  WaitingRule(Rule& rule, CheckedProgram& program)
      : rule_(rule),
        program_(program),
        atoms_(find_timed_atoms(rule, program)),
        time_(rule.heads[0].arguments[0]),
        is_in_trigger_(rule.body.size()) {}

  /// False if the time follows from something that must itself wait.
  bool divide() {
    std::vector<VariableId> needed;
    collect_variables(time_, needed);
    std::set<VariableId> late;
    bool has_rest = false;
    const std::size_t end = rule_.body.size() - (rule_.atoms == Rule::Atoms::Listed ? 0 : 1);
    for (std::size_t position = 0; position < end; ++position) {
      const Literal& literal = rule_.body[position];
      std::vector<VariableId> used;
      collect_variables(literal, used);
      // Once the time is known the order is kept, since a literal may guard those after it.
      const bool may_run = (!has_rest || !needed.empty()) &&
                           std::ranges::none_of(used, [&](auto id) { return late.contains(id); });
      const bool is_taken = may_run && take(position, !needed.empty());
      is_in_trigger_[position] = is_taken;
      has_rest |= !is_taken;
      for (const VariableId variable : variables_set_by(literal)) {
        if (!found_.contains(variable)) (is_taken ? found_ : late).insert(variable);
        if (is_taken) std::erase(needed, variable);
      }
    }
    return needed.empty();
  }

  /// Returns the triggers, and leaves the rule with the rest.
  std::vector<Rule> lower(std::string name) {
    std::vector<VariableId> passed = passed_variables();
    const std::optional<VariableId> bucket = bucket_to_read_again(passed);
    if (bucket) passed = {*bucket};
    const PredicateId wait = declare(std::move(name), passed);
    std::vector<Rule> triggers;
    if (drivers_.empty()) triggers.push_back(trigger(nullptr, wait, passed));
    for (const AtomSite* driver : drivers_) triggers.push_back(trigger(driver, wait, passed));
    if (bucket) {
      drivers_[0]->literal->atom.timing = Timing::Before;
      is_in_trigger_.assign(is_in_trigger_.size(), false);
    }
    keep_rest(wait, passed);
    return triggers;
  }

 private:
  Lead lead_of(const AtomSite& site, const AtomSite& over) const {
    const ProofScope& scope = atoms_.scopes[site.scope];
    if (std::ranges::count(scope.hidden, over.time.variable) > 0) return std::nullopt;
    return scope.facts.bound(site.time, over.time);
  }

  bool take(std::size_t position, bool may_drive) {
    for (const AtomSite& site : atoms_.sites) {
      const auto covers = [&](const AtomSite* driver) {
        return at_or_before(lead_of(site, *driver));
      };
      if (site.position != position || std::ranges::any_of(drivers_, covers)) continue;
      if (!site.top_level || !may_drive) return false;
      std::erase_if(drivers_,
                    [&](const AtomSite* old) { return at_or_before(lead_of(*old, site)); });
      drivers_.push_back(&site);
    }
    return true;
  }

  std::vector<VariableId> passed_variables() const {
    std::vector<VariableId> used = rule_.entity;
    for (std::size_t i = 0; i < rule_.body.size(); ++i) {
      if (!is_in_trigger_[i]) collect_variables(rule_.body[i], used);
    }
    for (const Head& head : rule_.heads) {
      for (const Expr& argument : std::span(head.arguments).subspan(1))
        collect_variables(argument, used);
    }
    std::vector<VariableId> passed;
    std::ranges::copy_if(found_, std::back_inserter(passed),
                         [&](VariableId id) { return std::ranges::count(used, id) > 0; });
    return passed;
  }

  /// In `top(W + 1h, T, P) :- bid(T, P), W = bucket(T, 1h), ...` each bid would wait as a fact of
  /// its own. It is much cheaper that W alone waits, and that the rest reads that hour's bids
  /// again. Uncertain facts are not treated so, since they would then be part of a search's state.
  std::optional<VariableId> bucket_to_read_again(const std::vector<VariableId>& passed) const {
    const auto is_in_trigger = [&](const AtomSite& site) { return is_in_trigger_[site.position]; };
    const Head& head = rule_.heads[0];
    if (drivers_.size() != 1 || std::ranges::count_if(atoms_.sites, is_in_trigger) != 1 ||
        !rule_.entity.empty() || rule_.form != Rule::Form::Derive ||
        program_.predicates[head.predicate].uncertain)
      return std::nullopt;
    const Pattern& own_time = drivers_[0]->literal->atom.arguments[0];
    const std::optional<Linear> due = as_sum(time_);
    const Lead lead = atoms_.lead_over(head, drivers_[0]->time);
    if (own_time.form != Pattern::Form::Variable ||
        std::ranges::count(passed, own_time.variable) == 0 || !due || !lead || *lead >= 0)
      return std::nullopt;
    for (std::size_t i = 0; i < rule_.body.size(); ++i) {
      const Literal& literal = rule_.body[i];
      if (!is_in_trigger_[i] || literal.form != Literal::Form::Match ||
          literal.pattern.form != Pattern::Form::Variable ||
          literal.pattern.variable != due->variable)
        continue;
      const std::optional<Linear> start = as_linear(literal.expr);
      if (start && start->bucket != 0 && start->variable == own_time.variable) return due->variable;
    }
    return std::nullopt;
  }

  PredicateId declare(std::string name, const std::vector<VariableId>& passed) {
    Predicate wait{.schema = {std::move(name), {{"$at", program_.time_type}}, true},
                   .span = rule_.span};
    for (const VariableId id : passed) {
      wait.schema.columns.push_back(
          {fmt::format("${}", wait.schema.width()), rule_.variables[id].type});
    }
    for (const VariableId part : rule_.entity) {
      const auto column = std::ranges::find(passed, part);
      if (column != passed.end())
        wait.entity.push_back(static_cast<std::uint32_t>(column - passed.begin() + 1));
    }
    if (wait.entity.size() < rule_.entity.size()) wait.entity.clear();
    for (std::size_t i = 0; i < rule_.body.size(); ++i) {
      for_each_atom({&rule_.body[i], 1}, [&](const Atom& atom, bool) {
        wait.uncertain |= is_in_trigger_[i] && program_.predicates[atom.predicate].uncertain;
      });
    }
    program_.predicates.push_back(std::move(wait));
    return static_cast<PredicateId>(program_.predicates.size() - 1);
  }

  Rule trigger(const AtomSite* driver, PredicateId wait, const std::vector<VariableId>& passed) {
    Rule trigger{.span = rule_.span, .variables = rule_.variables};
    if (program_.predicates[wait].uncertain) trigger.entity = rule_.entity;
    Head head{.predicate = wait, .arguments = {time_}, .span = rule_.heads[0].span, .future = true};
    for (const VariableId id : passed) head.arguments.push_back(expr_of(rule_, id));
    for (const AtomSite& site : atoms_.sites) {
      if (!is_in_trigger_[site.position]) continue;
      site.literal->atom.timing =
          &site == driver ? Timing::At
                          : atoms_.timing_of(site, lead_of(site, *driver), driver->time);
    }
    for (std::size_t i = 0; i < rule_.body.size(); ++i) {
      if (driver != nullptr && i == driver->position) trigger.driver = trigger.body.size();
      if (is_in_trigger_[i]) trigger.body.push_back(rule_.body[i]);
    }
    if (driver != nullptr) {
      const Lead lead = atoms_.lead_over(head, driver->time);
      head.future = lead && *lead < 0;
      // What proves that may be a test in the rest, which a solution has yet to pass.
      const Linear due = as_linear(time_).value();
      if (!due.has_base_of(driver->time) || due.offset <= driver->time.offset)
        trigger.body.push_back(
            comes_before(rule_, driver->literal->atom, time_, head.future, program_));
    }
    trigger.heads.push_back(std::move(head));
    return trigger;
  }

  void keep_rest(PredicateId wait, const std::vector<VariableId>& passed) {
    const VariableId due = add_variable(rule_, program_.time_type);
    Body rest(1, {.form = Literal::Form::Atom,
                  .span = rule_.heads[0].span,
                  .atom = {wait, {pattern_of(rule_, due)}, Timing::At}});
    for (const VariableId id : passed) rest[0].atom.arguments.push_back(pattern_of(rule_, id));
    std::vector<VariableId> used;
    collect_variables(time_, used);
    // This always holds. It tells a repair how far a changed fact reaches.
    if (std::ranges::all_of(used, [&](auto id) { return std::ranges::count(passed, id) > 0; })) {
      rest.push_back({.form = Literal::Form::Match,
                      .span = time_.span,
                      .expr = time_,
                      .pattern = pattern_of(rule_, due)});
    }
    for (std::size_t i = 0; i < rule_.body.size(); ++i) {
      if (!is_in_trigger_[i]) rest.push_back(std::move(rule_.body[i]));
    }
    rule_.body = std::move(rest);
    rule_.driver = 0;
    for (Head& head : rule_.heads) {
      head.arguments[0] = expr_of(rule_, due);
      head.present = true;
    }
  }

  Rule& rule_;
  CheckedProgram& program_;
  TimedAtoms atoms_;
  Expr time_;
  std::vector<bool> is_in_trigger_;
  std::set<VariableId> found_;            // By the trigger.
  std::vector<const AtomSite*> drivers_;  // Each of its atoms is at or before one of these.
};

}  // namespace

void lower_waiting_rules(CheckedProgram& program, Diagnostics& diagnostics) {
  std::vector<Rule> triggers;
  std::map<PredicateId, std::size_t> counts;
  for (Rule& rule : program.rules) {
    if (!rule.waits) continue;
    WaitingRule waiting(rule, program);
    const PredicateId head = rule.heads[0].predicate;
    if (!waiting.divide()) {
      diagnostics.error(rule.heads[0].arguments[0].span,
                        "the time to wait for depends on facts that are still to come",
                        "compute it from earlier facts alone, or derive it in a rule of its own");
      continue;
    }
    const std::string name =
        fmt::format("{}{} {}", kWaitPrefix, ++counts[head], program.predicates[head].schema.name);
    std::ranges::move(waiting.lower(name), std::back_inserter(triggers));
  }
  std::ranges::move(triggers, std::back_inserter(program.rules));
}

}  // namespace varve
