#include <fmt/format.h>

#include <algorithm>

#include "engine/language/stratify/sites.h"
#include "engine/language/stratify/stratify.h"

namespace varve {
namespace {

class RuleTimer {
 public:
  RuleTimer(Rule& rule, CheckContext& context)
      : rule_(rule), context_(context), atoms_(find_timed_atoms(rule, context.program)) {}

  bool run() {
    if (atoms_.sites.empty()) {
      before_all_time();
    } else if (const AtomSite* driver = find_driver()) {
      rule_.driver = driver->top_level;
      set_timings(*driver);
      for (Head& head : rule_.heads) place_head(head, *driver);
    } else {
      report_no_driver();
    }
    return sound_;
  }

 private:
  void error(Span span, std::string message, std::string hint) {
    sound_ = false;
    context_.diagnostics.error(span, std::move(message), std::move(hint));
  }

  void before_all_time() {
    for (Head& head : rule_.heads) {
      head.future = context_.schema(head.predicate).timed;
      head.present = !head.future;
    }
    if (rule_.form != Rule::Form::Revise) return;
    error(rule_.span, "`fail(...)` needs a rule time, but this body has no timed atom",
          "add one, such as `now(T)`");
  }

  /// Visits each site with the least c for which its time is provably at most c after the
  /// driver's, until `visit` returns false.
  bool for_each_lead(const AtomSite& driver, auto visit) const {
    std::map<std::size_t, Differences::Bounds> bounds;
    return std::ranges::all_of(atoms_.sites, [&](const AtomSite& site) {
      const ProofScope& scope = atoms_.scopes[site.scope];
      if (std::ranges::count(scope.hidden, driver.time.variable) > 0) return visit(site, {});
      if (!bounds.contains(site.scope)) bounds[site.scope] = scope.facts.bounds(driver.time);
      return visit(site, bounds[site.scope].of(site.time));
    });
  }

  using Lead = std::optional<__int128_t>;
  static bool at_or_before(Lead lead) { return lead && *lead <= 0; }

  const AtomSite* find_driver() const {
    for (const AtomSite& site : atoms_.sites) {
      const auto bounded = [](const AtomSite&, Lead lead) { return at_or_before(lead); };
      if (site.top_level && for_each_lead(site, bounded)) return &site;
    }
    return nullptr;
  }

  void set_timings(const AtomSite& driver) {
    for_each_lead(driver, [&](const AtomSite& site, Lead lead) {
      // The driver is at the rule time even in a rule whose tests contradict each other.
      const bool before = *lead < 0 && &site != &driver;
      const Differences& facts = atoms_.scopes[site.scope].facts;
      const bool at = !before && at_or_before(facts.bound(driver.time, site.time));
      site.literal->atom.timing = before ? Timing::Before : at ? Timing::At : Timing::AtOrBefore;
      return true;
    });
  }

  /// Empty for `_`.
  std::string time_text(const AtomSite& site) const {
    const Pattern& time = site.literal->atom.arguments[0];
    return time.form == Pattern::Form::Value ? context_.diagnostics.text(time.value.span)
                                             : rule_.variables[time.variable].name;
  }

  std::string rule_time_text(const AtomSite& driver) const {
    const std::string text = time_text(driver);
    return text.empty() ? fmt::format("of `{}`", context_.diagnostics.text(driver.literal->span))
                        : fmt::format("`{}`", text);
  }

  /// The exact comparison that would prove `time op rule time`.
  std::string hint_to_add(const std::string& time, bool linear, std::string_view op,
                          const AtomSite& driver, std::string_view where) const {
    const std::string rule_time = time_text(driver);
    if (rule_time.empty() || !driver.linear) {
      return "name the rule time with a variable T, and compare the other times with it";
    }
    if (time.empty())
      return fmt::format("write S for the `_`, and add `S {} {}`{}", op, rule_time, where);
    if (linear) return fmt::format("add `{} {} {}`{}", time, op, rule_time, where);
    return fmt::format(
        "only a variable plus a constant can be compared: add `let(U, {}), U {} {}`{} and use U",
        time, op, rule_time, where);
  }

  void place_head(Head& head, const AtomSite& driver) {
    const Schema& schema = context_.schema(head.predicate);
    if (!schema.timed) {
      return error(head.span,
                   fmt::format("`{}` is static, but this body has a timed atom", schema.name),
                   fmt::format("give `{}` a first column of type `time`", schema.name));
    }
    const Differences& facts = atoms_.scopes[atoms_.head_scope].facts;
    const std::optional<Linear> time = as_linear(head.arguments[0]);
    const Lead after = time ? facts.bound(*time, driver.time) : std::nullopt;
    const Lead before = time ? facts.bound(driver.time, *time) : std::nullopt;
    const bool revises = rule_.form == Rule::Form::Revise;
    head.future = !revises && before && *before < 0;
    head.present = at_or_before(after) && at_or_before(before);
    if (at_or_before(revises ? after : before)) return;
    const Span span = head.arguments[0].span;
    const std::string_view what = revises ? "revised fact" : "head";
    if (const Lead wrong = revises ? before : after; wrong && *wrong < 0) {
      return error(span,
                   fmt::format("this {} lies {} the rule time {}", what,
                               revises ? "after" : "before", rule_time_text(driver)),
                   revises ? "`fail(...)` can only revise the present and the past"
                           : "a rule cannot change the past: derive the fact at the rule time, "
                             "with the earlier time in another column");
    }
    error(span,
          fmt::format("this {} is not provably at or {} the rule time {}", what,
                      revises ? "before" : "after", rule_time_text(driver)),
          hint_to_add(context_.diagnostics.text(span), time.has_value(),
                      revises ? "<=" : ">=", driver, ""));
  }

  /// The atom that was probably meant to give the rule time: the first one whose time a head has,
  /// else the first that leaves the fewest others unbounded.
  const AtomSite* likely_driver() const {
    const bool timed_head = !rule_.heads.empty() && context_.schema(rule_.heads[0].predicate).timed;
    const auto head = timed_head ? as_linear(rule_.heads[0].arguments[0]) : std::nullopt;
    const AtomSite* best = nullptr;
    std::size_t fewest = SIZE_MAX;
    for (const AtomSite& candidate : atoms_.sites) {
      if (!candidate.top_level) continue;
      if (head && head->variable == candidate.time.variable) return &candidate;
      std::size_t unbounded = 0;
      for_each_lead(candidate, [&](const AtomSite&, Lead lead) {
        return (unbounded += at_or_before(lead) ? 0 : 1) < fewest;
      });
      if (unbounded < fewest) best = &candidate;
      fewest = std::min(fewest, unbounded);
    }
    return best;
  }

  void report_no_driver() {
    const AtomSite* driver = likely_driver();
    if (driver == nullptr) {
      return error(atoms_.sites[0].literal->span,
                   "this rule has no rule time: it has no plain timed atom outside `not` and `sth`",
                   "begin the body with `now(T)`, and bound the other times by T");
    }
    std::set<std::optional<VariableId>> reported;
    for_each_lead(*driver, [&](const AtomSite& site, Lead lead) {
      if (!at_or_before(lead) && reported.insert(site.time.variable).second)
        report_unbounded(site, *driver);
      return true;
    });
  }

  void report_unbounded(const AtomSite& site, const AtomSite& driver) {
    const std::string time = time_text(site);
    std::string hint =
        hint_to_add(time, site.linear, "<=", driver, site.top_level ? "" : " beside this atom");
    const Differences& facts = atoms_.scopes[site.scope].facts;
    if (std::ranges::count(atoms_.scopes[site.scope].hidden, driver.time.variable) > 0) {
      hint =
          "the rule time is bound by this comprehension, which looks past its winner: put a "
          "plain atom such as `now(T)` first, and bound the comprehension by T";
    } else if (site.literal->form == Literal::Form::Comprehension) {
      hint = "a test outside a comprehension only filters its winners: " +
             hint_to_add(time, true, "<=", driver, " as its bound or in its `sth`");
    } else if (const Lead lead = facts.bound(driver.time, site.time); lead && *lead < 0) {
      hint =
          "a rule cannot see the future: let the later time be the rule time, as with "
          "`due(T + 10) :- order(T).` and a second rule that looks back from `due`";
    }
    error(site.literal->span,
          fmt::format("{}`{}` is not provably at or before {}{}",
                      site.top_level ? "this rule has no rule time: " : "",
                      context_.diagnostics.text(site.literal->span),
                      site.top_level && !time_text(driver).empty() ? "" : "the rule time ",
                      rule_time_text(driver)),
          std::move(hint));
  }

  Rule& rule_;
  CheckContext& context_;
  TimedAtoms atoms_;
  bool sound_ = true;
};

}  // namespace

bool place_in_time(Rule& rule, CheckContext& context) { return RuleTimer(rule, context).run(); }

}  // namespace varve
