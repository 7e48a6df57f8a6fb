#include "query/explain/failure.h"

#include <fmt/format.h>

#include "engine/language/syntax/lexer.h"
#include "query/explain/evidence.h"
#include "query/explain/instance.h"
#include "query/explain/place.h"
#include "query/explain/prover.h"
#include "storage/value/print.h"

namespace varve {
namespace {

/// Of a body, among which the one that fired is sought.
constexpr std::size_t kSolutionsTried = 10'000;
/// How many rules lead back from a fact that fired, at most, and how many lines that may take.
constexpr std::size_t kRulesBack = 3;
constexpr std::size_t kFailureLines = 40;

/// Takes `X = 1, Y = "a"` apart. A value has no variable in it, but may have been cut short.
PrintedValues parse_bindings(const std::string& text) {
  const Sources sources = {{"bindings", text}};
  Diagnostics ignored(sources);
  std::vector<Token> names = tokenize(text, 0, ignored);
  std::erase_if(names, [&](const Token& token) {
    // A key column that the rule leaves open is told by the column's name.
    const bool is_word = token.kind == TokenKind::Variable || token.kind == TokenKind::Name;
    return !is_word || text.compare(token.end, 3, " = ") != 0 ||
           (token.begin > 0 && text.compare(token.begin - 1, 1, " ") != 0);
  });
  PrintedValues values;
  for (std::size_t i = 0; i < names.size(); ++i) {
    const std::size_t begin = names[i].end + 3;
    const std::size_t end = i + 1 < names.size() ? names[i + 1].begin - 2 : text.size();
    values[text.substr(names[i].begin, names[i].end - names[i].begin)] =
        text.substr(begin, std::max(begin, end) - begin);
  }
  return values;
}

/// The engine tells only which rule fired, and with which values. This finds that solution again
/// among the candidate's facts, in the rule as it was written.
class FailureWriter {
 public:
  FailureWriter(const Reader& reader, const ClosedCandidate& candidate)
      : candidate_(candidate),
        probe_(reader, candidate.view),
        prover_(probe_),
        fired_(reader.program().rules.at(candidate.cause.rule)) {
    if (fired_.form == Rule::Form::Fail) values_ = parse_bindings(candidate.cause.bindings);
    for (const Rule& rule : probe_.rules()) {
      if (rule.span.file != fired_.span.file || rule.span.begin != fired_.span.begin) continue;
      if (rule.form == fired_.form) rules_.push_back(&rule);
      is_empty_choice_ |= rule.form == Rule::Form::Or;
    }
    // That of a `some` or `one` with nothing to choose from is written nowhere.
    if (rules_.empty()) rules_.push_back(&fired_);
  }

  Outline write(std::size_t level) {
    const std::string when =
        is_time(candidate_.at)
            ? "at " + print_value(probe_.program().time_type, static_cast<Word>(candidate_.at))
            : "before all times";
    out_.push_back({.level = level,
                    .text = probe_.cite(fired_),
                    .note = "fires " + when,
                    .tone = OutlineItem::Tone::Bad,
                    .rule = place_of(probe_.program().sources, fired_.span)});
    if (fired_.form == Rule::Form::Or) {
      out_.back().details = {"it allows only one, and there is " + candidate_.cause.bindings};
      return std::move(out_);
    }
    if (fired_.form == Rule::Form::Revise)
      out_.back().details = {"it asks for a revised input: " + candidate_.cause.bindings};
    if (!tell_body(level + 1)) tell_what_is_left(level + 1);
    if (is_empty_choice_) out_.back().note = "there is nothing to choose from";
    return std::move(out_);
  }

 private:
  bool tell_body(std::size_t level) {
    // A witness in a state may be another candidate's, which differs in what the rule ignores.
    const bool may_differ = candidate_.has_whole_past && probe_.reader().models() != nullptr;
    for (const bool must_agree : {true, false}) {
      for (const Rule* rule : rules_) {
        if (!must_agree && (!may_differ || (is_time(candidate_.at) && !rule->driver))) continue;
        const Inquiry inquiry(probe_, *rule, rule->body);
        if (const std::optional<Bindings> solution = solve(*rule, inquiry, must_agree)) {
          tell(inquiry, *solution, level, 0);
          return true;
        }
      }
    }
    return false;
  }

  /// Some of the facts that fired it are gone. The literals from the first that needs them get only
  /// the values that the engine has told.
  void tell_what_is_left(std::size_t level) {
    const Rule& rule = *rules_.front();
    if (rules_.size() > 1 || values_.empty()) {
      if (!values_.empty()) out_.back().details = {"with " + candidate_.cause.bindings};
      return;
    }
    std::span<const Literal> held = rule.body;
    for (; !held.empty(); held = held.first(held.size() - 1)) {
      const Inquiry inquiry(probe_, rule, held);
      if (const std::optional<Bindings> solution = solve(rule, inquiry, true)) {
        tell(inquiry, *solution, level, 0);
        break;
      }
    }
    const std::string history = probe_.describe_history();
    for (const Literal& literal : std::span(rule.body).subspan(held.size())) {
      const std::string text = print_instance(probe_, literal.span, values_);
      if (text == out_.back().text) continue;
      const bool is_first = &literal == &rule.body[held.size()];
      out_.push_back({level, text,
                      !is_first         ? ""
                      : history.empty() ? "it held, but its facts are not kept"
                                        : "it held, but its facts are not kept: " + history});
    }
  }

  std::optional<Bindings> solve(const Rule& rule, const Inquiry& inquiry, bool must_agree) {
    Bindings expected(inquiry.rule().variables.size());
    if (rule.driver && *rule.driver < inquiry.body().size()) {
      const Pattern& time = inquiry.body()[*rule.driver].atom.arguments[0];
      expected[time.variable] = static_cast<Word>(candidate_.at);
    }
    const std::string entity = probe_.reader().entity().value_or("");
    std::string_view key = entity;
    for (std::size_t i = 0; i < rule.entity.size() && !key.empty(); ++i)
      expected[rule.entity[i]] = decode(probe_.program().partition[i].type, key, probe_.pool());

    std::vector<Bindings> solutions;
    std::size_t tried = 0;
    // A request is compared afterwards, since working it out needs the probe.
    const bool revises = must_agree && rule.form == Rule::Form::Revise;
    evaluation_error_of([&] {
      inquiry.solve({}, expected, [&](Bindings solution) {
        if (!must_agree || has_told_values(rule, solution))
          solutions.push_back(std::move(solution));
        return (revises || solutions.empty()) && ++tried < kSolutionsTried;
      });
    });
    for (Bindings& solution : solutions) {
      if (!revises || request_of(rule, solution) == candidate_.cause.bindings)
        return std::move(solution);
    }
    return std::nullopt;
  }

  bool has_told_values(const Rule& rule, const Bindings& solution) const {
    for (VariableId id = 0; id < rule.variables.size(); ++id) {
      const auto told = values_.find(rule.variables[id].name);
      const std::optional<Word> value = lookup(solution, id);
      if (told == values_.end() || !value) continue;
      const std::string own = print_value(rule.variables[id].type, *value);
      const std::size_t cut = told->second.find("...");
      if (own != told->second &&
          (cut == std::string::npos || !own.starts_with(told->second.substr(0, cut))))
        return false;
    }
    return true;
  }

  std::string request_of(const Rule& rule, const Bindings& solution) {
    std::string text;
    for (const Head& head : rule.heads) {
      const std::optional<Ground> fact = instantiate(probe_, rule, head, solution);
      if (!fact) return "";
      text += fmt::format("{}{}{}", text.empty() ? "" : ", ", head.removes ? '-' : '+',
                          probe_.print(*fact));
    }
    return text;
  }

  void tell(const Inquiry& inquiry, const Bindings& solution, std::size_t level,
            std::size_t depth) {
    for (Evidence& evidence : gather_evidence(probe_, inquiry, {}, solution, level)) {
      out_.push_back(std::move(evidence.item));
      if (evidence.premise) justify(*evidence.premise, depth);
    }
  }

  /// Follows a fact that only the candidate may have had back to its choices.
  void justify(const Ground& fact, std::size_t depth) {
    OutlineItem& item = out_.back();
    item.note = origin_of(probe_, fact);
    if (!probe_.program().predicates[fact.predicate].uncertain && probe_.reader().has_model()) {
      item.fact = probe_.as_fact(fact);
      item.folded = item.fact && item.note.empty();
      return;
    }
    if (!item.note.empty()) return;
    const Derivation* derivation = prover_.prove(fact);
    if (derivation != nullptr && derivation->producer->rule->form == Rule::Form::Or) {
      item.note = "chosen by the candidate";
      return;
    }
    item.note = "derived by the candidate";
    if (derivation == nullptr || depth == kRulesBack || out_.size() > kFailureLines) return;
    item.details = {"by " + probe_.cite(*derivation->producer->rule)};
    tell(derivation->producer->inquiry, derivation->solution, item.level + 1, depth + 1);
  }

  const ClosedCandidate& candidate_;
  Probe probe_;
  Prover prover_;
  const Rule& fired_;
  std::vector<const Rule*> rules_;  // It is one for each way through the `or`s of its body.
  bool is_empty_choice_ = false;
  PrintedValues values_;
  Outline out_;
};

}  // namespace

Outline outline_failure(const Reader& reader, const ClosedCandidate& candidate, std::size_t level) {
  return FailureWriter(reader, candidate).write(level);
}

}  // namespace varve
