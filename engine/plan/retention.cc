#include "engine/plan/retention.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cstdlib>
#include <map>

#include "engine/language/checked/variables.h"
#include "engine/language/checked/walk_atoms.h"
#include "engine/language/lower/lower.h"
#include "engine/plan/read_sites.h"
#include "engine/state/fingerprint.h"
#include "storage/base/assert.h"
#include "storage/value/print.h"

namespace varve {
namespace {

using Reads = Retention::Anchor::Reads;
using Mentions = std::map<VariableId, int>;

void tally_mentions(const std::vector<VariableId>& variables, int sign, Mentions& mentions) {
  for (const VariableId variable : variables) mentions[variable] += sign;
}

std::vector<VariableId> variables_in(const auto& term) {
  std::vector<VariableId> variables;
  collect_variables(term, variables);
  return variables;
}

std::optional<VariableId> as_variable(const Pattern& pattern) {
  return pattern.form == Pattern::Form::Variable ? std::optional(pattern.variable) : std::nullopt;
}

/// Whether some part of it is compared with a value that variables give.
bool compares_with_variables(const Pattern& pattern) {
  return !variables_in(pattern.value).empty() ||
         std::ranges::any_of(pattern.items, compares_with_variables);
}

void drop_comparisons_with_variables(Pattern& pattern) {
  if (!variables_in(pattern.value).empty()) pattern = {.type = pattern.type};
  std::ranges::for_each(pattern.items, drop_comparisons_with_variables);
}

/// How the tests beside an atom use its time.
struct TimeUse {
  std::vector<const Literal*> tests;  ///< Those that every past fact passes, and lower bounds.
  int lower_bounds = 0;
  std::optional<Retention::Anchor> anchor;
};

class RetentionFinder {
 public:
  /// With `is_for_store`, it is as stored_retentions_of() says.
  RetentionFinder(const CheckedProgram& program, const Rule& rule, std::size_t number,
                  bool is_for_store)
      : program_(program),
        number_(number),
        rule_(rule),
        is_for_store_(is_for_store),
        sites_(read_sites_of(rule_)) {
    for (const Literal& literal : rule_.body) tally_mentions(mentions_in(literal), 1, mentions_);
    for (const Head& head : rule_.heads) {
      for (const Expr& argument : head.arguments)
        tally_mentions(variables_in(argument), 1, mentions_);
    }
    tally_mentions(rule_.entity, 1, mentions_);
    if (rule_.driver) now_ = as_linear(rule_.body[*rule_.driver].atom.arguments[0]);
  }

  std::vector<Retention> find(const std::function<bool(const Literal&)>& is_past) {
    // Whether an anchor's time matters is known once all atoms that rest on it are done.
    std::vector<Retention> all;
    for (const ReadSite& site : sites_ | std::views::reverse) {
      if (is_past(*site.literal)) all.push_back(retention_of(site));
    }
    std::ranges::reverse(all);
    for (Retention& retention : all) {
      if (!retention.anchor || retention.anchor->reads != Reads::At) continue;
      const auto anchor = std::ranges::find(all, retention.anchor->literal, &Retention::literal);
      if (anchor == all.end() || anchor->keeps_time) continue;
      retention.keeps_time = false;
      retention.seeming_age = anchor->seeming_age;
    }
    return all;
  }

 private:
  const Schema& schema_of(const Literal& literal) const {
    return program_.predicates[literal.atom.predicate].schema;
  }
  const Pattern& argument(const Literal& literal, std::uint32_t slot) const {
    return literal.atom.arguments[slot - schema_of(literal).slot(0)];
  }
  bool is_entity(VariableId variable) const {
    return std::ranges::count(rule_.entity, variable) > 0;
  }

  /// All but the time and the entity.
  Slots slots_of(const Literal& literal) const {
    Slots slots;
    for (std::uint32_t slot = 1; slot < schema_of(literal).width(); ++slot) {
      if (is_for_store_ ||
          std::ranges::count(program_.predicates[literal.atom.predicate].entity, slot) == 0)
        slots.push_back(slot);
    }
    return slots;
  }

  /// The variables that the atom's columns give, with repeats.
  std::vector<VariableId> column_variables(const Literal& literal) const {
    std::vector<VariableId> variables = variables_set_by(literal);
    if (schema_of(literal).timed) {
      if (const std::optional<VariableId> time = as_variable(literal.atom.arguments[0]))
        std::erase(variables, *time);
    }
    return variables;
  }

  /// The literals that a fact passes or fails once and for all, when it is derived.
  std::vector<const Literal*> own_tests(const ReadSite& site) const {
    std::vector<const Literal*> own;
    for (const Literal& literal : site.beside) {
      bool is_fixed = &literal != site.literal && errors_of(literal) != Function::Errors::Domain;
      for_each_atom({&literal, 1}, [&](const Atom& atom, bool) {
        is_fixed &= !is_for_store_ && atom.timing == Timing::Static &&
                    program_.predicates[atom.predicate].input;
      });
      // Any other may hold in several ways, and more often for one fact than for its witness.
      const bool only_filters =
          literal.form == Literal::Form::Test || literal.form == Literal::Form::Not;
      if (is_fixed && (only_filters || !site.counts())) own.push_back(&literal);
    }
    const std::vector<VariableId> given = column_variables(*site.literal);
    for (std::size_t before = SIZE_MAX; std::exchange(before, own.size()) != own.size();) {
      Mentions inside;
      for (const Literal* literal : own) tally_mentions(mentions_in(*literal), 1, inside);
      std::erase_if(own, [&](const Literal* literal) {
        return std::ranges::any_of(mentions_in(*literal), [&](VariableId v) {
          return !is_entity(v) && std::ranges::count(given, v) == 0 && inside[v] < mentions_.at(v);
        });
      });
    }
    return own;
  }

  /// Whether every fact before the rule time lies at or before `limit`.
  bool covers_past(const Differences& known, const std::optional<Linear>& limit) const {
    if (!now_ || !limit || limit->bucket != 0) return false;
    const std::optional<__int128_t> lead = known.bound(now_->plus(-1), *limit);
    return lead && *lead <= 0;
  }

  /// For a comprehension that finds the latest facts before the rule time: the slots that it
  /// compares with known values. Nothing for any other literal.
  std::optional<Slots> latest_by(const ReadSite& site) const {
    const Literal& literal = *site.literal;
    if (!site.is_comprehension() || !literal.latest) return std::nullopt;
    const std::optional<Linear> limit = as_linear(literal.expr);
    if (!limit || !covers_past(site.known_before, limit->plus(literal.strict ? -1 : 0)))
      return std::nullopt;
    Slots group;
    for (std::uint32_t slot = 1; slot < schema_of(literal).width(); ++slot) {
      const Pattern& pattern = argument(literal, slot);
      const std::vector<VariableId> variables = variables_in(pattern);
      const auto known =
          std::ranges::count_if(variables, [&](VariableId v) { return site.bound.contains(v); });
      if (std::ranges::count(variables, literal.atom.arguments[0].variable) > 0)
        return std::nullopt;
      if (known == 0 && !compares_with_variables(pattern)) continue;
      if (pattern.form == Pattern::Form::Compound || known < std::ssize(variables))
        return std::nullopt;
      group.push_back(slot);
    }
    return group;
  }

  /// The site's atom with its own tests, at the time of its fact. Its head has no argument yet.
  Rule matching(const ReadSite& site, const std::vector<const Literal*>& tests) const {
    Rule rule{.span = rule_.span, .variables = rule_.variables, .entity = rule_.entity};
    Literal& atom = rule.body.emplace_back(Literal{
        .form = Literal::Form::Atom, .span = site.literal->span, .atom = site.literal->atom});
    std::ranges::for_each(atom.atom.arguments, drop_comparisons_with_variables);
    if (schema_of(atom).timed) {
      atom.atom.timing = Timing::At;
      rule.driver = 0;
      Pattern& time = atom.atom.arguments[0];
      if (!as_variable(time)) time = pattern_of(rule, add_variable(rule, program_.time_type));
    }
    rule.heads = {{.predicate = atom.atom.predicate, .span = atom.span, .present = true}};
    for (const Literal* test : tests) rule.body.push_back(*test);
    return rule;
  }

  Rule keeper_of(const ReadSite& site, const std::vector<const Literal*>& tests) const {
    Rule rule = matching(site, tests);
    for (std::size_t column = 0; column < site.literal->atom.arguments.size(); ++column) {
      if (Pattern& pattern = rule.body[0].atom.arguments[column]; !as_variable(pattern))
        bind_argument(rule, 0, pattern, add_variable(rule, pattern.type));
      rule.heads[0].arguments.push_back(
          expr_of(rule, rule.body[0].atom.arguments[column].variable));
    }
    return rule;
  }

  /// The earlier site that gives `time`, if it is the latest fact for a key that `site` has too.
  std::optional<Retention::Anchor> anchor_of(const ReadSite& site, VariableId time,
                                             Reads reads) const {
    for (const std::size_t index : site.earlier) {
      const ReadSite& other = sites_[index];
      const Literal& literal = *other.literal;
      if (!schema_of(literal).timed || as_variable(literal.atom.arguments[0]) != time) continue;
      const std::optional<Slots> group = latest_by(other);
      const std::vector<const Literal*> tests = own_tests(other);
      if (!group || tests.size() < literal.body.size()) continue;
      Retention::Anchor anchor{&literal, reads, matching(other, tests)};
      std::vector<Expr>& outputs = anchor.finder.heads[0].arguments;
      outputs = {expr_of(rule_, time)};
      for (const std::uint32_t slot : *group) {
        const std::optional<VariableId> key = as_variable(argument(literal, slot));
        if (!key) return std::nullopt;
        if (is_entity(*key)) continue;
        const Slots own = slots_of(*site.literal);
        const auto same = std::ranges::find(
            own, key, [&](std::uint32_t s) { return as_variable(argument(*site.literal, s)); });
        if (same == own.end()) return std::nullopt;
        anchor.slots.push_back(*same);
        outputs.push_back(expr_of(rule_, *key));
      }
      return anchor;
    }
    return std::nullopt;
  }

  /// The `step(T, P)` at the rule time that gives `time`.
  const ReadSite* step_giving(const ReadSite& site, VariableId time) const {
    for (const std::size_t index : site.earlier) {
      const Literal& literal = *sites_[index].literal;
      const bool is_step =
          literal.atom.predicate == kStep || schema_of(literal).name == kDerivedStep;
      if (is_step && literal.form == Literal::Form::Atom && literal.atom.timing == Timing::At &&
          as_variable(literal.atom.arguments[1]) == time)
        return &sites_[index];
    }
    return nullptr;
  }

  TimeUse time_use(const ReadSite& site, VariableId time) const {
    Differences known = site.is_comprehension() ? site.known_before : site.known;
    known.forget({time});
    const auto offset_in = [&](const Expr& side) {
      const std::optional<Linear> sum = as_sum(side);
      return sum && sum->variable == time ? std::optional(sum->offset) : std::nullopt;
    };
    TimeUse use;
    for (const Literal& test : site.beside) {
      if (test.form != Literal::Form::Test || std::ranges::count(mentions_in(test), time) != 1)
        continue;
      const std::optional<Inequality> order = as_inequality(test.expr);
      if (!order) continue;
      const int gap = order->strict ? 1 : 0;
      const Expr& low = order->low;
      const bool subtracts_it = low.form == Expr::Form::Call && low.operands.size() == 2 &&
                                offset_in(low.operands[1]) &&
                                (low.function->intrinsic == Intrinsic::Subtract ||
                                 low.function->intrinsic == Intrinsic::SubtractTime);
      if (const auto offset = offset_in(low)) {
        const std::optional<Linear> high = as_linear(order->high);
        if (high && covers_past(known, high->plus(-*offset - gap))) use.tests.push_back(&test);
      } else if (offset_in(order->high) || subtracts_it) {
        use.tests.push_back(&test);
        ++use.lower_bounds;
        const std::optional<Linear> since = subtracts_it ? std::nullopt : as_sum(low);
        if (!since || !since->variable || use.anchor) continue;
        const __int128_t after = since->offset + gap - offset_in(order->high).value();
        if (after == 0 || after == 1)
          use.anchor = anchor_of(site, *since->variable, after == 0 ? Reads::From : Reads::After);
      }
    }
    return use;
  }

  /// Sets the kind and all that concerns time. `tests` are the site's own.
  void judge_time(const ReadSite& site, const std::vector<const Literal*>& tests,
                  Retention& retention) {
    const Pattern& pattern = site.literal->atom.arguments[0];
    if (const std::optional<Linear> time = as_linear(pattern); time && now_) {
      if (const auto most = site.known.bound(*now_, *time); most && *most < kMaxTime)
        retention.window = static_cast<Word>(std::max<__int128_t>(*most, 0));
    }
    const std::optional<VariableId> time = as_variable(pattern);
    if (!time) return;
    if (site.bound.contains(*time)) return judge_known_time(site, *time, retention);

    TimeUse use = time_use(site, *time);
    const int other_uses = mentions_.at(*time) - 1 - static_cast<int>(use.tests.size());
    const bool is_timeless = use.lower_bounds == (use.anchor ? 1 : 0) && !retention.window;
    if (const std::optional<Slots> group = latest_by(site)) {
      if (tests.size() + use.tests.size() == site.beside.size()) {
        retention.kind = Retention::Kind::Latest;
        const Slots own = slots_of(*site.literal);
        std::ranges::set_intersection(*group, own, std::back_inserter(retention.group));
        // An anchor must seem older than the facts that come after it.
        const int as_anchor = anchor_uses_[site.literal];
        retention.keeps_time =
            !is_timeless || other_uses > as_anchor || (as_anchor > 0 && use.anchor);
        retention.seeming_age = as_anchor > 0 ? 2 : 1;
      }
    } else if (!site.is_comprehension() && other_uses == 0) {
      // If any fact passes a lower bound on the time, the latest does.
      retention.kind = is_timeless     ? Retention::Kind::Ever
                       : site.counts() ? Retention::Kind::All
                                       : Retention::Kind::Latest;
      if (is_timeless && site.counts() && !may_carry(site)) retention.kind = Retention::Kind::All;
      retention.keeps_time = retention.kind != Retention::Kind::Ever;
    }
    if (use.anchor && !retention.keeps_time) ++anchor_uses_[use.anchor->literal];
    retention.anchor = std::move(use.anchor);
  }

  void judge_known_time(const ReadSite& site, VariableId time, Retention& retention) {
    if (const ReadSite* step = step_giving(site, time)) {
      retention.is_of_last_step = step->literal->atom.predicate == kStep;
      if (retention.is_of_last_step) return;
      // Beside a rule that waits, not every moment is a time point. The first has no step.
      Rule finder = matching(*step, {});
      finder.body[0].atom.arguments[1] = {.type = program_.time_type};
      finder.heads[0].arguments = {expr_of(finder, finder.body[0].atom.arguments[0].variable)};
      retention.anchor = {step->literal, Reads::From, std::move(finder)};
      return;
    }
    retention.anchor = anchor_of(site, time, Reads::At);
    if (retention.anchor) ++anchor_uses_[retention.anchor->literal];
  }

  /// An aggregate can weigh its solutions by the count of one of its atoms.
  bool may_carry(const ReadSite& site) {
    return !site.aggregate->has_branches() && carrying_.insert(site.aggregate).second;
  }

  /// Turns Ever into what the aggregate around it needs. Takes the uses that a witness's value
  /// stands for out of `others`.
  void judge_aggregate(const ReadSite& site, Retention& retention, Mentions& others) const {
    const Literal& aggregate = *site.aggregate;
    if (site.counts()) retention.kind = Retention::Kind::Count;
    const bool is_extreme =
        aggregate.aggregate == Aggregate::Min || aggregate.aggregate == Aggregate::Max;
    if (aggregate.has_branches() || (!is_extreme && aggregate.aggregate != Aggregate::Sum)) return;
    const std::vector<VariableId> given = column_variables(*site.literal);
    const std::vector<VariableId> needed = variables_in(aggregate.expr);
    if (errors_of(aggregate.expr) == Function::Errors::Domain ||
        std::ranges::any_of(needed,
                            [&](VariableId v) { return std::ranges::count(given, v) == 0; }))
      return;
    retention.kind = is_extreme ? Retention::Kind::Extreme : Retention::Kind::Sum;
    retention.better = aggregate.aggregate == Aggregate::Min ? -1 : 1;
    retention.value_type = aggregate.expr.type;
    retention.keeper.heads[0].arguments.push_back(aggregate.expr);
    tally_mentions(needed, -1, others);
  }

  Retention retention_of(const ReadSite& site) {
    const Literal& literal = *site.literal;
    Retention retention{.rule = number_, .literal = &literal, .columns = slots_of(literal)};
    if (!is_for_store_ && !merges_paths()) {
      Literal any = literal;
      for (Pattern& pattern : any.atom.arguments) pattern = {.type = pattern.type};
      retention.keeper = keeper_of({&any}, {});
      return retention;
    }
    const std::vector<const Literal*> tests = own_tests(site);
    retention.keeper = keeper_of(site, tests);
    if (schema_of(literal).timed) {
      judge_time(site, tests, retention);
    } else if (!site.counts() || may_carry(site)) {
      retention.kind = Retention::Kind::Ever;
    }

    std::ranges::copy_if(
        retention.columns, std::back_inserter(retention.known), [&](std::uint32_t slot) {
          const Pattern& pattern = argument(literal, slot);
          return pattern.form == Pattern::Form::Value ||
                 (pattern.form == Pattern::Form::Variable && site.bound.contains(pattern.variable));
        });
    retention.aggregate = site.aggregate;

    Mentions others = mentions_;
    tally_mentions(column_variables(literal), -1, others);
    for (const Literal* test : tests) tally_mentions(mentions_in(*test), -1, others);
    if (retention.kind == Retention::Kind::Ever && site.aggregate != nullptr)
      judge_aggregate(site, retention, others);
    if (site.counts() && !retention.carries()) return retention;
    std::erase_if(retention.columns, [&](std::uint32_t slot) {
      const Pattern& pattern = argument(literal, slot);
      return !compares_with_variables(pattern) &&
             std::ranges::none_of(variables_in(pattern), [&](VariableId v) {
               return site.bound.contains(v) || others[v] > 0;
             });
    });
    if (retention.kind == Retention::Kind::Latest && !site.is_comprehension())
      retention.group = retention.columns;
    return retention;
  }

  const CheckedProgram& program_;
  std::size_t number_;
  const Rule& rule_;
  bool is_for_store_;
  std::vector<ReadSite> sites_;
  Mentions mentions_;
  std::optional<Linear> now_;
  /// For each anchor, the uses of its time that do not depend on what that time is.
  std::map<const Literal*, int> anchor_uses_;
  std::set<const Literal*> carrying_;  // The aggregates that have an atom which carries.
};

}  // namespace

std::vector<Retention> retentions_of(const CheckedProgram& program, std::size_t rule,
                                     const std::function<bool(const Literal&)>& is_past) {
  return RetentionFinder(program, program.rules[rule], rule, false).find(is_past);
}

std::vector<Retention> stored_retentions_of(const CheckedProgram& program, const Rule& rule,
                                            std::size_t number) {
  VARVE_ASSERT(rule.entity.empty());
  return RetentionFinder(program, rule, number, true).find([](const Literal& literal) {
    return literal.atom.timing == Timing::Before || literal.atom.timing == Timing::AtOrBefore;
  });
}

std::string lasting_text(const Retention& retention, const CheckedProgram& program) {
  std::string text = fmt::format(
      "{} {} ({}) ({}) {} {} {}", column_types(program.predicates[retention.predicate()].schema),
      static_cast<int>(retention.kind), fmt::join(retention.columns, ","),
      fmt::join(retention.group, ","), retention.is_of_last_step, retention.better,
      lasting_text(retention.keeper, program));
  if (const std::optional<Retention::Anchor>& anchor = retention.anchor)
    text += fmt::format(" {} ({}) {}", static_cast<int>(anchor->reads),
                        fmt::join(anchor->slots, ","), lasting_text(anchor->finder, program));
  return text;
}

bool merges_paths() {
  static const bool kMerges = [] {
    const char* given = std::getenv("VARVE_MERGING");
    return given == nullptr || std::string_view(given) != "off";
  }();
  return kMerges;
}

std::string describe(const Retention& retention, const CheckedProgram& program) {
  const Schema& schema = program.predicates[retention.predicate()].schema;
  const auto names = [&](const Slots& slots) {
    std::string text;
    for (const std::uint32_t slot : slots)
      text += (text.empty() ? "(" : ", ") + schema.columns[slot - schema.slot(0)].name;
    return text + ')';
  };
  const auto for_each = [&](const Slots& slots) {
    return slots.empty() ? "" : " for each " + names(slots);
  };
  Slots values;
  std::ranges::set_difference(retention.columns, retention.group, std::back_inserter(values));
  const std::string which = values.empty() ? "" : ' ' + names(values);
  std::string text;
  switch (retention.kind) {
    case Retention::Kind::All:
      text = (retention.grows() ? "all its facts" : "its facts") + which;
      break;
    case Retention::Kind::Latest:
      text = "the latest" + which + for_each(retention.group) +
             (retention.keeps_time ? ", with its time" : "");
      break;
    case Retention::Kind::Ever:
      text = values.empty() ? "whether there was one" : "which" + which + " have occurred";
      break;
    case Retention::Kind::Extreme:
      text = (retention.better < 0 ? "the least value" : "the greatest value") + for_each(values);
      break;
    case Retention::Kind::Count: text = "their count" + for_each(values); break;
    case Retention::Kind::Sum: text = "their sum" + for_each(values); break;
  }
  if (retention.window) {
    const Type span{program.time_type->kind == Kind::Time ? Kind::Duration : Kind::Int};
    // A strict bound falls a microsecond short of what the rule says.
    const bool is_strict = span.kind == Kind::Duration && *retention.window % 1000 == 999 &&
                           *retention.window < kMaxTime;
    text += (is_strict ? ", for under " : ", for ") +
            print_value(&span, *retention.window + Word{is_strict});
  }
  if (retention.is_of_last_step ||
      (retention.anchor && retention.anchor->literal->form == Literal::Form::Atom))
    return text + ", at the last time point";
  if (!retention.anchor) return text;
  return fmt::format("{}, {} the latest {}", text,
                     retention.anchor->reads == Reads::At ? "at the time of" : "since",
                     program.predicates[retention.anchor->literal->atom.predicate].schema.name);
}

}  // namespace varve
