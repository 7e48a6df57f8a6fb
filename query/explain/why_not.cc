#include "query/explain/why_not.h"

#include <fmt/format.h>

#include "engine/language/lower/made_up.h"
#include "query/explain/evidence.h"
#include "query/explain/instance.h"
#include "query/explain/place.h"
#include "query/explain/prover.h"
#include "query/explain/unify.h"
#include "storage/value/encoding.h"
#include "storage/value/print.h"

namespace varve {
namespace {

constexpr std::size_t kRuleLevel = 1;
constexpr std::size_t kLiteralLevel = 2;
constexpr std::size_t kMaxRemovals = 3;

/// Follows one rule towards a fact that it does not give, and adds what happens to an outline.
class Attempt {
 public:
  Attempt(Probe& probe, const Rule& rule, const Head& head, Bindings expected, Outline& out)
      : probe_(probe), rule_(rule), head_(head), expected_(std::move(expected)), out_(out) {}

  void tell(const FactPattern& pattern) {
    out_.push_back({kRuleLevel, probe_.cite(rule_)});
    out_.back().rule = place_of(probe_.program().sources, rule_.span);
    const auto error = evaluation_error_of([&] {
      if (!tell_if_offered(pattern)) tell_failure();
    });
    if (error) add_verdict(*error, "error");
  }

 private:
  bool tell_if_offered(const FactPattern& pattern) {
    const Producer producer(probe_, rule_, head_);
    Ground fact = pattern.known_values(probe_.pool());
    const Bindings expected = producer.expectation(probe_, fact, pattern.open()).value();
    std::optional<Bindings> solution;
    // An error here comes up again at its literal, where it is shown.
    evaluation_error_of([&] {
      producer.inquiry.solve({}, expected, [&](Bindings found) {
        for (std::size_t i = 0; i < producer.arguments.size(); ++i)
          fact.row[probe_.schema(fact.predicate).slot(i)] = found[producer.arguments[i]].value();
        if (!probe_.is_forgotten(fact) && pattern.matches(fact.row.data(), probe_.pool()))
          solution = std::move(found);
        return !solution;
      });
    });
    if (!solution) return false;
    add_evidence(producer.inquiry, {}, *solution, kLiteralLevel);
    const bool chooses = rule_.form == Rule::Form::Or;
    if (probe_.beyond_clock(fact)) {
      add_verdict(chooses ? "the choice waits until the clock reaches its time"
                          : "it follows, and waits until the clock reaches its time",
                  "waits");
    } else if (chooses) {
      add_verdict("the rule offers it, but " + describe_choice(probe_, rule_, *solution),
                  "not chosen");
    } else {
      const bool is_beaten = probe_.program().predicates[fact.predicate].best.has_value();
      add_verdict(
          is_beaten ? "it follows, but a better value holds" : "it follows, but is not stored",
          is_beaten ? "beaten" : "not computed");
    }
    return true;
  }

  /// Solves ever longer prefixes of the body, until one has no solution.
  void tell_failure() {
    Inquiry held(probe_, rule_, {});
    Bindings furthest;
    for (const Literal& literal : rule_.body) {
      Inquiry longer(probe_, rule_, std::span(rule_.body).first(held.body().size() + 1));
      std::optional<Bindings> solution;
      const auto error = evaluation_error_of([&] { solution = longer.first({}, expected_); });
      if (!solution) {
        add_evidence(held, {}, furthest, kLiteralLevel);
        furthest.resize(rule_.variables.size());
        return tell_failed_literal(literal, furthest, error);
      }
      held = std::move(longer);
      furthest = std::move(*solution);
    }
    add_evidence(held, {}, furthest, kLiteralLevel);
    const std::optional<Ground> other = instantiate(probe_, rule_, head_, furthest);
    add_verdict(other ? "the head is " + probe_.print(*other) : "the head has no value", "differs");
  }

  void tell_failed_literal(const Literal& literal, const Bindings& known,
                           const std::optional<std::string>& error) {
    Bindings needed = known;
    for (const VariableId id : variables_set_by(literal)) {
      if (!needed[id]) needed[id] = expected_[id];
    }
    const bool atom = literal.form == Literal::Form::Atom;
    add_verdict(print_instance(probe_, rule_, literal.span, atom ? needed : known),
                error ? "error" : failure_note(literal));
    if (error) {
      out_.back().details = {*error};
    } else if (literal.form == Literal::Form::Not) {
      if (!literal.is_or) add_solution(literal.body, known);
    } else {
      if (matches_fact(literal)) add_removals(literal.atom, needed);
      if (needed != known && (!atom || has_known_time(literal.atom, known))) {
        add_near_miss(literal, known, needed);
      }
    }
  }

  static std::string failure_note(const Literal& literal) {
    switch (literal.form) {
      case Literal::Form::Atom: return "fails: no such fact";
      case Literal::Form::Not:
        return literal.is_or ? "fails: no branch holds" : "fails: there is a match";
      case Literal::Form::Test: return "fails: not true";
      default: return "fails: no match";
    }
  }

  /// Without that, any fact at all would count as a near miss.
  static bool has_known_time(const Atom& atom, const Bindings& known) {
    const Pattern& time = atom.arguments.front();
    return time.form == Pattern::Form::Variable && known[time.variable];
  }

  /// What the literal gives when the head asks nothing of it.
  void add_near_miss(const Literal& literal, const Bindings& known, const Bindings& needed) {
    const std::size_t verdict = out_.size() - 1;
    if (add_solution({&literal, 1}, known)) {
      out_[verdict].note =
          fmt::format("fails: the head needs {}", print_bindings(rule_, needed, known));
    }
  }

  bool add_solution(std::span<const Literal> body, const Bindings& known) {
    const Inquiry inquiry(probe_, rule_, body);
    const std::optional<Bindings> solution = inquiry.first(known);
    if (solution) add_evidence(inquiry, known, *solution, kLiteralLevel + 1);
    return solution.has_value();
  }

  void add_removals(const Atom& atom, const Bindings& needed) {
    const Schema& schema = probe_.schema(atom.predicate);
    std::vector<Word> row(schema.width());
    for (const auto& [table, bytes] : probe_.amendment().removed) {
      if (table != probe_.reader().layout().primary(atom.predicate).id) continue;
      decode_row(schema, bytes, probe_.pool(), row.data());
      bool fits = out_.back().details.size() < kMaxRemovals;
      for (std::size_t i = 0; i < atom.arguments.size(); ++i) {
        fits = fits && may_match(atom.arguments[i], row[schema.slot(i)], needed);
      }
      if (fits)
        out_.back().details.push_back("a revision removed " + print_fact(schema, row.data()));
    }
  }

  bool may_match(const Pattern& pattern, Word value, const Bindings& known) {
    if (pattern.form == Pattern::Form::Variable) {
      return known[pattern.variable].value_or(value) == value;
    }
    if (pattern.form != Pattern::Form::Value || pattern.value.form != Expr::Form::Constant) {
      return true;
    }
    std::string_view bytes = pattern.value.constant;
    return decode(pattern.type, bytes, probe_.pool()) == value;
  }

  void add_evidence(const Inquiry& inquiry, const Bindings& given, const Bindings& solution,
                    std::size_t level) {
    for (Evidence& evidence : gather_evidence(probe_, inquiry, given, solution, level)) {
      if (evidence.premise) {
        evidence.item.note = origin_of(probe_, *evidence.premise);
        evidence.item.fact = probe_.as_fact(*evidence.premise);
        evidence.item.folded = evidence.item.fact && evidence.item.note.empty();
      }
      out_.push_back(std::move(evidence.item));
    }
  }

  void add_verdict(std::string text, std::string note) {
    out_.push_back({kLiteralLevel, std::move(text), std::move(note), OutlineItem::Tone::Bad});
  }

  Probe& probe_;
  const Rule& rule_;
  const Head& head_;
  Bindings expected_;
  Outline& out_;
};

std::vector<std::string> explain_missing_input(Probe& probe, const Ground& fact) {
  if (!probe.amendment().removed.contains(probe.stored(fact))) {
    return {"it is an input fact, and was not loaded"};
  }
  std::vector<std::string> lines = cite_revisers(probe, fact, true);
  lines.insert(lines.begin(), "it was in the input, and a revision removed it");
  return lines;
}

/// The fact that has the best value in this one's group, for a `min` or `max` column.
std::optional<Ground> find_best(Probe& probe, const Ground& fact) {
  const Predicate& predicate = probe.program().predicates[fact.predicate];
  if (!predicate.best) return std::nullopt;
  const Rule rule = rule_reading(probe.program(), fact.predicate);
  Bindings others(fact.row.begin() + static_cast<std::ptrdiff_t>(predicate.schema.slot(0)),
                  fact.row.end());
  others[predicate.best->slot - predicate.schema.slot(0)].reset();
  const Inquiry inquiry(probe, rule, rule.body);
  const std::optional<Bindings> solution = inquiry.first(others);
  return solution ? std::optional(inquiry.matched(0, *solution)) : std::nullopt;
}

std::string describe_clock(const Probe& probe) {
  const Moment clock = probe.reader().ledger().horizon();
  if (!is_time(clock)) return "the clock has not started: there is no timed input yet";
  return "its time is beyond the clock, which stands at " +
         print_value(probe.program().time_type, static_cast<Word>(clock));
}

}  // namespace

Outline outline_why_not(Probe& probe, const FactPattern& pattern) {
  const Ground fact = pattern.known_values(probe.pool());
  const OpenSlots& open = pattern.open();
  Outline outline{{0, pattern.print(), "does not hold", OutlineItem::Tone::Bad}};
  if (probe.program().predicates[fact.predicate].input) {
    outline.front().details =
        open.empty()
            ? explain_missing_input(probe, fact)
            : std::vector<std::string>{"no such input fact was loaded, or a revision removed it"};
    return outline;
  }
  const bool has_time = !open.contains(0);
  if (has_time && probe.beyond_clock(fact)) {
    outline.front().details = {describe_clock(probe)};
  } else if (has_time && !probe.computed(fact)) {
    outline.front().note = "not computed yet";
    outline.front().details = {"no run has got that far: run the database, then ask again"};
    return outline;
  }
  if (const std::optional<Ground> best = open.empty() ? find_best(probe, fact) : std::nullopt)
    outline.front().details.push_back("the best value is that of " + probe.print(*best));
  for (const Rule& rule : probe.rules()) {
    for (const Head& head : rule.heads) {
      if (auto expected = unify_head(probe, rule, head, fact, open)) {
        Attempt(probe, rule, head, std::move(*expected), outline).tell(pattern);
      }
    }
  }
  if (outline.size() == 1) {
    outline.front().details.emplace_back("no rule has a head that fits it");
  } else if (const std::string history = probe.describe_history(); !history.empty()) {
    outline.front().details.push_back(history + ", and earlier facts are forgotten");
  }
  return outline;
}

}  // namespace varve
