// What to tell of a rule that has no place in time. A test that merely satisfies the prover can
// throw facts away in silence. So a window that reaches past the rule time moves the head to its
// end, and a bound is only ever added where the atom has none on either side.

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "engine/language/checked/variables.h"
#include "engine/language/stratify/rewording.h"
#include "engine/language/stratify/sites.h"
#include "engine/language/stratify/stratify.h"
#include "storage/value/print.h"

namespace varve {
namespace {

class MisplacedRule {
 public:
  MisplacedRule(Rule& rule, CheckContext& context)
      : rule_(rule),
        context_(context),
        atoms_(find_timed_atoms(rule, context.program)),
        mended_(context.program.sources, rule) {}

  void report() {
    if (context_.diagnostics.full()) return context_.diagnostics.error(rule_.span, {}, {});
    const auto is_static = [&](const Head& head) { return !context_.schema(head.predicate).timed; };
    if (const auto head = std::ranges::find_if(rule_.heads, is_static); head != rule_.heads.end())
      return report_static(*head);
    choose_rule_time();
    bound_atoms();
    if (rule_.form == Rule::Form::Revise) {
      bound_revised_facts();
    } else if (rule_.form != Rule::Form::Fail) {
      move_heads();
    }
    if (faults_.empty()) {
      return context_.diagnostics.error(rule_.span,
                                        "the atoms of this choice have no common time to wait for",
                                        "give them all one time, which the rule's own body binds");
    }
    const std::string hint = this->hint();
    for (auto& [span, message] : faults_)
      context_.diagnostics.error(span, std::move(message), hint);
  }

 private:
  void fault(Span span, std::string message) { faults_.emplace_back(span, std::move(message)); }
  std::string text(Span span) const { return context_.diagnostics.text(span); }

  void report_static(const Head& head) {
    const std::string& name = context_.schema(head.predicate).name;
    const std::string& read = context_.schema(atoms_.sites[0].literal->atom.predicate).name;
    const bool is_total =
        std::ranges::count(rule_.body, Literal::Form::Aggregate, &Literal::form) > 0;
    context_.diagnostics.error(
        head.span, fmt::format("`{}` is static, but this body has a timed atom", name),
        is_total
            ? fmt::format("a rule sees the log only up to some time. Ask for a total over all "
                          "of it in SQL, as in `SELECT count(*) FROM {}`; for a running total, "
                          "give `{}` a first column of type `time`",
                          read, name)
            : fmt::format("give `{}` a first column of type `time`, or ask about the whole "
                          "log in SQL, as in `SELECT DISTINCT ... FROM {}`",
                          name, read));
  }

  std::optional<Linear> head_time() const {
    if (rule_.heads.empty() || rule_.form == Rule::Form::Revise) return std::nullopt;
    return as_linear(rule_.heads[0].arguments[0]);
  }

  /// The atom that was probably meant to give the rule time: of those that leave the fewest
  /// others ahead of them without a bound, the first one whose time a head has.
  const AtomSite* likely_driver() const {
    if (const AtomSite* driver = atoms_.find_driver()) return driver;
    const std::optional<Linear> head = head_time();
    const AtomSite* best = nullptr;
    std::size_t least = SIZE_MAX;
    for (const AtomSite& candidate : atoms_.sites) {
      if (!candidate.top_level || is_winner(candidate.time)) continue;
      std::size_t cost = head && head->variable == candidate.time.variable ? 0 : 1;
      atoms_.for_each_lead(candidate.time, [&](const AtomSite& site, Lead lead) {
        if (!lead && site.top_level && lies_ahead(site, candidate.time)) cost += 2;
        return cost < least;
      });
      if (cost < least) best = &candidate;
      least = std::min(least, cost);
      if (least == 0) break;
    }
    return best;
  }

  /// A comprehension looks past the time that it binds, so that cannot be the rule time.
  bool is_winner(const Linear& time) const {
    return std::ranges::any_of(atoms_.scopes, [&](const ProofScope& scope) {
      return std::ranges::count(scope.hidden, time.variable) > 0;
    });
  }

  bool lies_ahead(const AtomSite& site, const Linear& time) const {
    return at_or_before(atoms_.scopes[site.scope].facts.bound(time, site.time));
  }

  /// The atom's time as a variable plus a constant. If it is none, it becomes a variable.
  std::string name_time(const AtomSite& site, std::string_view wanted) {
    const Literal& literal = *site.literal;
    const Pattern& time = literal.atom.arguments[0];
    if (time.form == Pattern::Form::Value) {
      std::string written(mended_.source(time.value.span));
      if (site.linear) return written;
      std::string name = mended_.fresh_name(wanted);
      mended_.replace(time.value.span, name);
      mended_.add_beside(literal, fmt::format("{} == {}", name, written));
      return name;
    }
    if (!rule_.variables[time.variable].name.empty()) return rule_.variables[time.variable].name;
    std::string name = mended_.fresh_name(wanted);
    const Span first = mended_.first_argument(literal.span);
    if (mended_.source(first) == "_") mended_.replace(first, name);
    return name;
  }

  void choose_rule_time() {
    if (const AtomSite* driver = likely_driver()) {
      now_ = driver->time;
      now_text_ = name_time(*driver, "T");
      return;
    }
    if (head_time()) {
      const Expr* time = rule_.heads[0].arguments.data();
      const auto search =
          std::ranges::find(rule_.body, Literal::Form::Comprehension, &Literal::form);
      if (is_winner(head_time().value()) && search != rule_.body.end()) time = &search->expr;
      if (const std::optional<Linear> linear = as_linear(*time)) {
        now_ = *linear;
        now_text_ = mended_.source(time->span);
        return;
      }
    }
    // No variable has this number, so nothing is known of it.
    now_ = {static_cast<VariableId>(rule_.variables.size() + atoms_.sites.size())};
    now_text_ = mended_.fresh_name("T");
    mended_.add_first(fmt::format("now({})", now_text_));
    fault(atoms_.sites.empty() ? rule_.span : atoms_.sites[0].literal->span,
          "this rule has no rule time: it has no plain timed atom outside `not` and `sth`");
    is_told_ = true;
  }

  /// A bound such as `S < T + 1m` ends a microsecond short of a round time.
  std::string after(const std::string& time, __int128_t lead, bool rounds) const {
    if (rounds || (context_.timestamps() && lead % 1000 == 999)) ++lead;
    if (lead == 0) return time;
    const Type* type = context_.types().simple(context_.timestamps() ? Kind::Duration : Kind::Int);
    const auto size = static_cast<Word>(std::min<__int128_t>(lead < 0 ? -lead : lead, INT64_MAX));
    return fmt::format("{} {} {}", time, lead < 0 ? '-' : '+', print_value(type, size));
  }

  void bound_atoms() {
    std::set<std::optional<VariableId>> seen;
    atoms_.for_each_lead(now_, [&](const AtomSite& site, Lead lead) {
      if (at_or_before(lead) || !seen.insert(site.time.variable).second) return true;
      if (!is_told_) {
        fault(site.literal->span,
              fmt::format("`{}` is not provably at or before the rule time `{}`",
                          text(site.literal->span), now_text_));
      }
      if (lead) {
        wait_ = std::max(wait_, *lead);
      } else if (!name_deadline(site)) {
        add_bound(site);
      }
      return true;
    });
  }

  /// The E of a test `S <= E` in this body, if the rule's top level can compute it.
  const Expr* find_deadline(const Body& body, const AtomSite& site) const {
    for (const Literal& literal : body) {
      if (const Expr* inner = find_deadline(literal.body, site)) return inner;
      const std::optional<Inequality> test = as_inequality(literal.expr);
      if (literal.form != Literal::Form::Test || !test) continue;
      const std::optional<Linear> low = as_sum(test->low);
      if (low && low->variable == site.time.variable && low->offset >= site.time.offset &&
          is_of_top_level(test->high, site)) {
        return &test->high;
      }
    }
    return nullptr;
  }

  bool is_of_top_level(const Expr& expr, const AtomSite& site) const {
    std::vector<VariableId> used;
    collect_variables(expr, used);
    for (const Literal& literal : std::span(rule_.body).first(site.position)) {
      for (const VariableId variable : variables_set_by(literal)) std::erase(used, variable);
    }
    return used.empty();
  }

  /// For a window whose end the prover cannot compare with the rule time, such as `T + Limit`.
  bool name_deadline(const AtomSite& site) {
    if (!lies_ahead(site, now_) || rule_.form == Rule::Form::Revise) return false;
    const Expr* end = find_deadline(rule_.body, site);
    if (end == nullptr) return false;
    const std::string written(mended_.source(end->span));
    if (deadline_.empty()) {
      deadline_ = mended_.fresh_name("Due");
      deadline_written_ = written;
      mended_.add_last(fmt::format("{} = greatest({}, {})", deadline_, written, now_text_));
    }
    if (written == deadline_written_) mended_.replace(end->span, deadline_);
    return written == deadline_written_;
  }

  /// A test of the atom's time against the rule time from which nothing follows for the prover. A
  /// bound that is added beside it might contradict it.
  const Literal* find_opaque_test(const Body& body, const AtomSite& site) const {
    for (const Literal& literal : body) {
      if (const Literal* inner = find_opaque_test(literal.body, site)) return inner;
      if (literal.form != Literal::Form::Test ||
          (literal.expr.form == Expr::Form::Call &&
           literal.expr.function->intrinsic == Intrinsic::NotEqual))
        continue;
      std::vector<VariableId> used;
      collect_variables(literal.expr, used);
      Differences facts;
      facts.assume(literal);
      if (std::ranges::count(used, site.time.variable) > 0 &&
          std::ranges::count(used, now_.variable) > 0 && !facts.bound(now_, site.time) &&
          !facts.bound(site.time, now_)) {
        return &literal;
      }
    }
    return nullptr;
  }

  void add_bound(const AtomSite& site) {
    const bool needs_end = lies_ahead(site, now_);
    // The example window begins where the rule's own tests let it, or nothing could lie in it.
    const Lead start = needs_end ? atoms_.scopes[site.scope].facts.bound(now_, site.time) : 0;
    const __int128_t example =
        (context_.timestamps() ? 3'600'000'000 : 10) + std::max<__int128_t>(0, -*start - 1);
    if (needs_end) wait_ = std::max(wait_, example);
    has_guessed_wait_ |= needs_end;
    const std::string time = name_time(site, "S");
    if (!needs_end && bounded_ == nullptr) {
      bounded_ = &site;
      bounded_time_ = time;
    }
    if (const Literal* test = needs_end ? nullptr : find_opaque_test(rule_.body, site)) {
      advice_ = fmt::format(
          "`{0}` does not show how far apart the times are. Write that with constants, as in `{1} "
          "<= {2}` or `{2} < {1} <= {2} + {3}`",
          text(test->span), time, now_text_, context_.timestamps() ? "5m" : "5");
    }
    mended_.add_beside(
        *site.literal,
        fmt::format("{} <= {}", time, after(now_text_, needs_end ? example : 0, false)));
  }

  bool report_head(const Head& head) {
    const bool revises = rule_.form == Rule::Form::Revise;
    const Lead later = atoms_.lead_of(head, now_);
    const Lead earlier = atoms_.lead_over(head, now_);
    if (at_or_before(revises ? later : earlier)) return false;
    const Lead wrong = revises ? earlier : later;
    const std::string_view what = revises ? "revised fact" : "head";
    if (is_told_) return true;
    fault(head.arguments[0].span,
          wrong && *wrong < 0 ? fmt::format("this {} lies {} the rule time `{}`", what,
                                            revises ? "after" : "before", now_text_)
                              : fmt::format("this {} is not provably at or {} the rule time `{}`",
                                            what, revises ? "before" : "after", now_text_));
    return true;
  }

  /// The end of the window that a head's own time begins, as `H + 1h` for `H = bucket(T, 1h)`.
  std::optional<std::string> end_of_own_window(const Head& head) const {
    const std::optional<Linear> start = as_linear(head.arguments[0]);
    if (!start || !start->variable || start->has_base_of(now_) || has_guessed_wait_)
      return std::nullopt;
    Lead last = atoms_.lead_over(head, now_);
    if (!last || !at_or_before(atoms_.lead_of(head, now_))) return std::nullopt;
    if (*last != atoms_.scopes[0].facts.bound(now_, *start) || !is_bucket_start(*start))
      return std::nullopt;
    atoms_.for_each_lead(*start, [&](const AtomSite&, Lead lead) {
      last = std::max(last, lead);
      return true;
    });
    return after(std::string(mended_.source(head.arguments[0].span)), *last, true);
  }

  bool is_bucket_start(const Linear& time) const {
    return time.bucket != 0 || std::ranges::any_of(rule_.body, [&](const Literal& literal) {
             if (literal.form != Literal::Form::Match) return false;
             const std::optional<Linear> name = as_linear(literal.pattern);
             const std::optional<Linear> value = as_linear(literal.expr);
             return name && value && name->variable == time.variable && value->bucket != 0;
           });
  }

  void move_head(Span span, std::string time) {
    if (move_.empty()) move_ = fmt::format("from `{}` to `{}`", mended_.source(span), time);
    mended_.replace(span, std::move(time));
  }

  /// A recursion that walks backward would stand still at the rule time, and a start state that
  /// moved there would be missed by the rule that reads it.
  void advise_on_past(const Head& head, bool is_always_past) {
    const std::string& name = context_.schema(head.predicate).name;
    const bool recurs = std::ranges::any_of(atoms_.sites, [&](const AtomSite& site) {
      return site.top_level && site.literal->atom.predicate == head.predicate &&
             lies_ahead(site, now_);
    });
    const std::optional<Linear> time = as_linear(head.arguments[0]);
    if (recurs && is_always_past) {
      advice_ = fmt::format(
          "rules run forward in time. For a backward pass, use a static predicate: "
          "give `{}` and what it reads an `int` column in place of the time",
          name);
    } else if (time && !time->variable) {
      advice_ = fmt::format(
          "a rule cannot change the past, and at a later time the fact would be missed by "
          "rules that read it at `{2}`. Write a start state into the rule that "
          "reads it, as in `({0}(T - 1, ..., State) or T == {1}, State = ...)`, or "
          "keep it in a static predicate",
          name, now_.variable ? "First" : now_text_, mended_.source(head.arguments[0].span));
    }
  }

  void move_heads() {
    const bool waits = wait_ > 0 || !deadline_.empty();
    for (const Head& head : rule_.heads) {
      const bool is_wrong = report_head(head);
      if (!is_wrong && !waits) continue;
      const Span span = head.arguments[0].span;
      const Lead early = atoms_.lead_over(head, now_);
      const bool is_late_enough = early && *early + wait_ <= 0 && rule_.form == Rule::Form::Derive;
      if (!deadline_.empty()) {
        move_head(span, deadline_);
      } else if (std::optional<std::string> end = end_of_own_window(head)) {
        move_head(span, std::move(*end));
        has_closed_window_ = true;
      } else if (!waits && !at_or_before(atoms_.lead_of(head, now_))) {
        mended_.replace(span, fmt::format("greatest({}, {})", mended_.source(span), now_text_));
        has_clamped_head_ = true;
        advise_on_past(head, false);
      } else if (!is_late_enough) {
        move_head(span, after(now_text_, wait_, false));
        if (is_wrong && !waits) advise_on_past(head, true);
      }
    }
  }

  /// Here the test is what is meant: no other time could stand for that of the fact.
  void bound_revised_facts() {
    for (const Head& head : rule_.heads) {
      if (!report_head(head)) continue;
      const Expr& time = head.arguments[0];
      has_bounded_revision_ = true;
      if (at_or_before(atoms_.lead_over(head, now_))) {
        revises_future_ = true;
      } else if (as_linear(time)) {
        mended_.add_last(fmt::format("{} <= {}", mended_.source(time.span), now_text_));
      } else {
        const std::string name = mended_.fresh_name("Then");
        mended_.add_last(
            fmt::format("{0} = {1}, {0} <= {2}", name, mended_.source(time.span), now_text_));
        mended_.replace(time.span, name);
      }
    }
  }

  /// How the facts of the mended rule differ from those that the refused one asks for.
  std::string consequences() const {
    std::vector<std::string> effects;
    if (has_guessed_wait_) effects.emplace_back("ignores what comes after the wait");
    if (!move_.empty()) effects.push_back("moves the fact " + move_);
    if (has_bounded_revision_)
      effects.push_back(fmt::format("revises nothing after `{}`", now_text_));
    if (bounded_ != nullptr) {
      const bool could_wait = bounded_->top_level && head_time() && head_time()->has_base_of(now_);
      effects.push_back(fmt::format(
          "ignores each `{}` after `{}`{}", context_.schema(bounded_->literal->atom.predicate).name,
          now_text_,
          could_wait ? fmt::format(" (a head at `greatest({}, {})` would keep those too)",
                                   now_text_, bounded_time_)
                     : ""));
    }
    return effects.empty() ? "" : fmt::format(". This {}", fmt::join(effects, ", and "));
  }

  std::string hint() const {
    const bool waits = wait_ > 0 || !deadline_.empty();
    if (rule_.form == Rule::Form::Revise && (waits || revises_future_)) {
      return "`fail(...)` neither waits nor revises the future: derive a fact at the later time, "
             "and let this rule read that";
    }
    if (!advice_.empty()) return advice_;
    const std::string lead_in =
        std::string(
            has_guessed_wait_ ? "a rule cannot look ahead for ever, so say how long to wait"
            : waits || has_closed_window_
                ? "the answer is known only once the window has closed, so wait until then"
            : has_clamped_head_
                ? "a rule cannot change the past, so let a time that has passed count as now"
            : bounded_ != nullptr || rule_.form == Rule::Form::Revise
                ? "you may mean what has happened by the rule time"
                : "a rule cannot change the past, so derive the fact when it becomes known") +
        consequences();
    if (rule_.form != Rule::Form::Fail || !waits)
      return fmt::format("{}: {}", lead_in, mended_.quoted());
    return fmt::format("{}: `derived overdue(at: time). overdue({}){} fail :- overdue(_).`",
                       lead_in, deadline_.empty() ? after(now_text_, wait_, false) : deadline_,
                       mended_.text().substr(std::string_view("fail").size()));
  }

  Rule& rule_;
  CheckContext& context_;
  TimedAtoms atoms_;
  Rewording mended_;
  std::vector<std::pair<Span, std::string>> faults_;
  Linear now_;
  std::string now_text_;
  __int128_t wait_ = 0;   // How far the mended rule looks past `now_`.
  std::string deadline_;  // Or the variable up to which it looks.
  std::string deadline_written_;
  const AtomSite* bounded_ = nullptr;  // The first atom that it keeps from looking ahead.
  std::string bounded_time_;
  std::string move_;      // How it changes the time of the first head that it changes.
  std::string advice_;    // Stands in for a mended rule, where none would do what was meant.
  bool is_told_ = false;  // One message has said it all.
  bool has_guessed_wait_ = false;
  bool has_closed_window_ = false;
  bool has_clamped_head_ = false;
  bool has_bounded_revision_ = false;
  bool revises_future_ = false;
};

}  // namespace

void report_misplaced(Rule& rule, CheckContext& context) { MisplacedRule(rule, context).report(); }

}  // namespace varve
