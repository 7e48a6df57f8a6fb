#include "query/explain/evidence.h"

#include <fmt/format.h>

#include <set>

#include "query/explain/instance.h"
#include "query/explain/unify.h"
#include "query/explain/wording.h"
#include "storage/value/compound.h"
#include "storage/value/print.h"

namespace varve {
namespace {

constexpr std::size_t kSampleSize = 3;

void append_item(std::string& list, const std::string& item) {
  list += list.empty() ? item : ", " + item;
}

/// Tells one solution of a body, literal by literal.
class Narrator {
 public:
  Narrator(Probe& probe, const Inquiry& inquiry, const Bindings& solution,
           std::vector<Evidence>& out)
      : probe_(probe), inquiry_(inquiry), rule_(inquiry.rule()), solution_(solution), out_(out) {}

  void tell(Bindings known, std::size_t level) {
    known.resize(solution_.size());
    for (std::size_t i = 0; i < inquiry_.body().size(); ++i) {
      before_ = known;
      for (const VariableId id : variables_set_by(inquiry_.body()[i])) known[id] = solution_[id];
      after_ = known;
      tell_literal(i, level);
    }
  }

 private:
  void tell_literal(std::size_t position, std::size_t level) {
    const Literal& literal = inquiry_.body()[position];
    switch (literal.form) {
      case Literal::Form::Atom: return add_fact(position, level);
      case Literal::Form::Comprehension: return tell_comprehension(position, level);
      case Literal::Form::Aggregate: return tell_aggregate(literal, level);
      case Literal::Form::Not:
        if (literal.is_or) return tell_or(literal, level);
        // One with an `or` inside has become one for each branch.
        if (position > 0 && inquiry_.body()[position - 1].span.begin == literal.span.begin) return;
        return add(literal, "no match", level);
      default: return add(literal, print_bindings(rule_, after_, before_), level);
    }
  }

  void add(const Literal& literal, std::string note, std::size_t level) {
    std::string text = print_instance(probe_, rule_, literal.span, before_);
    if (!note.empty() && probe_.lacks_past_of(literal)) note += ", apart from what is forgotten";
    out_.push_back({.item = {level, std::move(text), std::move(note)}});
    name_forgotten_times(literal, out_.back().item.details);
  }

  void name_forgotten_times(const Literal& literal, std::vector<std::string>& details) const {
    std::vector<VariableId> used;
    collect_variables(literal, used);
    for (const VariableId id : forgotten_times_) {
      const std::optional<Word> time = lookup(before_, id);
      if (time && std::ranges::count(used, id) > 0)
        details.push_back(print_value(probe_.program().time_type, *time) +
                          " is the time of a forgotten fact");
    }
  }

  void add_fact(std::size_t position, std::size_t level) {
    Ground fact = inquiry_.matched(position, solution_);
    if (probe_.is_forgotten(fact)) {
      forgotten_times_.insert(inquiry_.body()[position].atom.arguments[0].variable);
      out_.push_back({.item = {level, "a fact of " + probe_.schema(fact.predicate).name,
                               "forgotten: " + probe_.describe_history()}});
      return;
    }
    OutlineItem item{level, probe_.print(fact)};
    out_.push_back({std::move(item), std::move(fact)});
  }

  void tell_nested(const Inquiry& inquiry, const Bindings& solution, const Bindings& known,
                   std::size_t level) {
    Narrator nested(probe_, inquiry, solution, out_);
    nested.forgotten_times_ = forgotten_times_;
    nested.tell(known, level);
  }

  void tell_comprehension(std::size_t position, std::size_t level) {
    const Literal& literal = inquiry_.body()[position];
    add(literal, literal.latest ? "picks the latest" : "picks the earliest", level);
    add_fact(position, level + 1);
    if (literal.body.empty()) return;
    const Inquiry condition(probe_, rule_, literal.body);
    std::optional<Bindings> witness;
    note_error(level + 1, [&] { witness = condition.first(after_); });
    if (witness) tell_nested(condition, *witness, after_, level + 1);
  }

  void tell_or(const Literal& literal, std::size_t level) {
    add(literal, "", level);
    for (const Literal& negated : literal.body) {
      const Inquiry branch(probe_, rule_, negated.body);
      std::optional<Bindings> witness;
      note_error(level + 1, [&] { witness = branch.first(before_); });
      if (witness) return tell_nested(branch, *witness, before_, level + 1);
    }
  }

  void tell_aggregate(const Literal& literal, std::size_t level) {
    add(literal, print_bindings(rule_, after_, before_), level);
    note_error(level + 1, [&] {
      const std::uint64_t count = count_matches(literal);
      out_.back().item.note += ", over " + counted(count, "match", "es");
      std::set<std::string> sample;
      has_forgotten_ = false;
      for (const Literal& source :
           literal.has_branches() ? std::span(literal.body) : std::span(&literal, 1)) {
        if (sample.size() < kSampleSize) sample_matches(literal, source, sample);
      }
      for (const std::string& text : sample) out_.push_back({.item = {level + 1, text}});
      if (count > sample.size()) {
        out_.push_back({.item = {level + 1, "and " + with_commas(count - sample.size()) + " more",
                                 has_forgotten_ ? "forgotten ones among them" : ""}});
      }
    });
  }

  std::uint64_t count_matches(const Literal& literal) {
    if (literal.aggregate == Aggregate::Count) return *solution_[literal.variable];
    Rule rule = rule_;
    const VariableId count = rule.variables.size();
    rule.variables.push_back({.type = &int_type_});
    const Literal counting{.form = Literal::Form::Aggregate,
                           .span = literal.span,
                           .body = literal.body,
                           .variable = count};
    return *Inquiry(probe_, rule, {&counting, 1}).first(before_).value()[count];
  }

  /// The By at which an `arg_min` or `arg_max` has found its winners.
  Word best_by(const Literal& literal) {
    Rule rule = rule_;
    Literal extreme = literal;
    extreme.aggregate = literal.aggregate == Aggregate::ArgMin ? Aggregate::Min : Aggregate::Max;
    extreme.variable = add_variable(rule, literal.expr.type);
    const Word pair =
        Inquiry(probe_, rule, {&extreme, 1}).first(before_).value()[extreme.variable].value();
    std::vector<Word> items;
    unpack(literal.expr.type, pair, probe_.pool(), items);
    return items[0];
  }

  /// A few solutions of an aggregate's body. Those of `min`, `arg_min` and the like are
  /// the ones that gave the result.
  void sample_matches(const Literal& literal, const Literal& source,
                      std::set<std::string>& sample) {
    Inquiry matches(probe_, rule_, source.body);
    Bindings expected;
    const bool has_pair = has_winners(literal.aggregate) && source.expr.operands.size() == 2;
    if (literal.aggregate == Aggregate::Min || literal.aggregate == Aggregate::Max || has_pair) {
      const VariableId value = matches.compute(has_pair ? source.expr.operands[1] : source.expr);
      expected.resize(value + 1);
      expected[value] = solution_[literal.variable];
    }
    if (has_pair) {
      const VariableId by = matches.compute(source.expr.operands[0]);
      expected.resize(std::max<std::size_t>(expected.size(), by + 1));
      expected[by] = best_by(literal);
    }
    matches.solve(before_, expected, [&](const Bindings& match) {
      std::string facts;
      for (std::size_t i = 0; i < matches.body().size(); ++i) {
        if (matches_fact(matches.body()[i])) {
          has_forgotten_ |= probe_.is_forgotten(matches.matched(i, match));
          if (probe_.is_forgotten(matches.matched(i, match))) return true;
          append_item(facts, probe_.print(matches.matched(i, match)));
        } else if (matches.body()[i].form == Literal::Form::Choose) {
          Bindings chosen(match.size());
          chosen[matches.body()[i].variable] = match[matches.body()[i].variable];
          append_item(facts, print_bindings(rule_, chosen));
        }
      }
      sample.insert(facts.empty() ? print_bindings(rule_, match, before_) : facts);
      return sample.size() < kSampleSize;
    });
  }

  void note_error(std::size_t level, const std::function<void()>& action) {
    if (const auto error = evaluation_error_of(action)) {
      out_.push_back({.item = {level, *error, "error", OutlineItem::Tone::Bad}});
    }
  }

  static inline const Type int_type_{Kind::Int, "int"};

  Probe& probe_;
  const Inquiry& inquiry_;
  const Rule& rule_;
  const Bindings& solution_;
  std::vector<Evidence>& out_;
  Bindings before_;  // What is known before the current literal, and after it.
  Bindings after_;
  std::set<VariableId> forgotten_times_;
  bool has_forgotten_ = false;  // Among the matches of the current aggregate.
};

}  // namespace

std::vector<Ground> offered_by(Probe& probe, const Rule& rule, const Bindings& solution) {
  std::vector<Bindings> solutions;
  if (rule.atoms == Rule::Atoms::Listed) {
    solutions.push_back(solution);
  } else {
    const std::span<const Literal> body(rule.body);
    const std::size_t start = probe.start_of_instances(rule);
    Bindings outer(rule.variables.size());
    for (const Literal& literal : body.first(start)) {
      for (const VariableId id : variables_set_by(literal)) outer[id] = solution[id];
    }
    Inquiry(probe, rule, body.subspan(start)).solve(outer, {}, [&](Bindings instance) {
      solutions.push_back(std::move(instance));
      return true;
    });
  }
  std::vector<Ground> facts;
  std::set<Ground> seen;
  for (const Bindings& bindings : solutions) {
    for (const Head& head : rule.heads) {
      const std::optional<Ground> fact = instantiate(probe, rule, head, bindings);
      if (fact && seen.insert(*fact).second) facts.push_back(*fact);
    }
  }
  return facts;
}

std::vector<Evidence> gather_evidence(Probe& probe, const Inquiry& inquiry, const Bindings& given,
                                      const Bindings& solution, std::size_t level) {
  std::vector<Evidence> evidence;
  Narrator(probe, inquiry, solution, evidence).tell(given, level);
  return evidence;
}

std::string origin_of(const Probe& probe, const Ground& fact) {
  if (fact.predicate == kNow) return "a time point";
  if (fact.predicate == kStep) return "a time point and the one before";
  if (probe.written(fact)) return "written in the program";
  if (!probe.program().predicates[fact.predicate].input) return "";
  return probe.amendment().added.contains(probe.stored(fact)) ? "added by a revision" : "loaded";
}

std::vector<std::string> cite_revisers(Probe& probe, const Ground& fact, bool removes) {
  std::vector<std::string> citations;
  for (const Rule& rule : probe.program().rules) {
    const auto asks = [&](const Head& head) {
      return head.removes == removes && unify_head(probe, rule, head, fact);
    };
    if (rule.form == Rule::Form::Revise && std::ranges::any_of(rule.heads, asks)) {
      citations.push_back((citations.empty() ? "by " : "or by ") + probe.cite(rule));
    }
  }
  return citations;
}

std::string describe_choice(Probe& probe, const Rule& rule, const Bindings& solution) {
  std::vector<std::string> lists[2];
  for (const Ground& fact : offered_by(probe, rule, solution)) {
    const bool holds = probe.holds(fact);
    if (holds || probe.computed(fact)) lists[holds ? 0 : 1].push_back(probe.print(fact));
  }
  const std::string taken = list_facts(lists[0]);
  const std::string left = list_facts(lists[1]);
  if (taken.empty()) return "this model leaves the choice to a later time";
  return left.empty() ? fmt::format("this model has {}", taken)
                      : fmt::format("this model has {}, and not {}", taken, left);
}

}  // namespace varve
