#include "query/explain/why.h"

#include <fmt/format.h>

#include <set>

#include "query/explain/evidence.h"
#include "query/explain/place.h"
#include "query/explain/prover.h"
#include "query/explain/ruled_out.h"
#include "query/explain/why_not.h"
#include "query/explain/wording.h"

namespace varve {
namespace {

constexpr std::size_t kMaxProofLines = 5000;  // What is still unproved by then is folded.
constexpr std::size_t kAlternativesTold = 4;  // In one proof. Each takes a search.

/// Unfolds a proof depth first, with a stack of the lines still to be written.
class ProofWriter {
 public:
  /// With a `finder`, it also tells what ruled out the alternatives of each choice.
  ProofWriter(Probe& probe, const WhyOptions& options, FateFinder* finder)
      : probe_(probe), prover_(probe), options_(options), finder_(finder) {}

  Outline write(const Ground& goal) {
    pending_.push_back({{{.text = probe_.print(goal)}, goal}, 0});
    while (!pending_.empty()) {
      auto [evidence, depth] = std::move(pending_.back());
      pending_.pop_back();
      if (evidence.premise) justify(*evidence.premise, depth, evidence.item);
      outline_.push_back(std::move(evidence.item));
    }
    return std::move(outline_);
  }

 private:
  struct Pending {
    Evidence evidence;
    std::size_t depth;  // The rules between it and the goal.
  };

  bool folds(const Ground& fact, std::size_t depth) const {
    if (outline_.size() >= kMaxProofLines) return true;
    return depth >= options_.depth && !(options_.whole_recursions && prover_.has_proved(fact));
  }

  void justify(const Ground& fact, std::size_t depth, OutlineItem& item) {
    item.fact = probe_.as_fact(fact);
    item.note = origin_of(probe_, fact);
    if (!item.note.empty()) {
      item.tone = OutlineItem::Tone::Good;
      if (probe_.amendment().added.contains(probe_.stored(fact))) {
        item.details = cite_revisers(probe_, fact, false);
      }
    } else if (shown_.contains(fact)) {
      item.note = "shown above";
    } else if (folds(fact, depth)) {
      item.note = "folded: ask why to go on";
      item.folded = true;
    } else if (const Derivation* derivation = prover_.prove(fact)) {
      shown_.insert(fact);
      unfold(*derivation, depth, item);
    } else if (const std::string history = probe_.describe_history(); !history.empty()) {
      item.note = "forgotten: it rests on earlier facts, and " + history;
    } else {
      item.note = "holds, but no proof was found";
      item.tone = OutlineItem::Tone::Bad;
      item.details = {prover_.obstacle()};
    }
  }

  void unfold(const Derivation& derivation, std::size_t depth, OutlineItem& item) {
    const Producer& producer = *derivation.producer;
    item.details = {"by " + probe_.cite(*producer.rule)};
    item.rule = place_of(probe_.program().sources, producer.rule->span);
    if (producer.rule->form == Rule::Form::Or) {
      item.note = "chosen";
      item.details.push_back(describe_choice(probe_, *producer.rule, derivation.solution));
      if (finder_ != nullptr) add_alternatives(derivation, item.level + 1);
    }
    std::vector<Evidence> evidence =
        gather_evidence(probe_, producer.inquiry, {}, derivation.solution, item.level + 1);
    for (; !evidence.empty(); evidence.pop_back()) {
      pending_.push_back({std::move(evidence.back()), depth + 1});
    }
  }

  void add_alternatives(const Derivation& derivation, std::size_t level) {
    Outline lines;
    for (const Ground& fact : offered_by(probe_, *derivation.producer->rule, derivation.solution)) {
      if (probe_.holds(fact) || !probe_.computed(fact) || probe_.is_forgotten(fact)) continue;
      if (alternatives_.size() == kAlternativesTold) break;
      if (!alternatives_.insert(fact).second) continue;
      const FactPattern lost(probe_.program(), fact.predicate, probe_.stored(fact).second);
      Outline reason = outline_ruled_out_of_all(*finder_, probe_.reader(), lost, level);
      if (!reason.empty()) reason[0].text = "and not " + lost.print();
      std::ranges::move(reason, std::back_inserter(lines));
    }
    for (; !lines.empty(); lines.pop_back()) pending_.push_back({{std::move(lines.back())}, 0});
  }

  Probe& probe_;
  Prover prover_;
  const WhyOptions& options_;
  FateFinder* finder_;
  std::set<Ground> alternatives_;
  std::vector<Pending> pending_;
  std::set<Ground> shown_;
  Outline outline_;
};

Explanation explain_in(const Standing& standing, std::size_t model,
                       const EntityModels::Holders& holders, const WhyOptions& options) {
  const FactPattern& pattern = standing.pattern();
  Probe probe(standing.reader(), model);
  const Ground goal = pattern.known_values(probe.pool());
  const bool holds = pattern.is_one_fact() && probe.holds(goal);
  FateFinder finder;
  Outline outline;
  if (holds) {
    const bool is_certain = standing.is_certain(holders);
    outline = ProofWriter(probe, options, is_certain ? &finder : nullptr).write(goal);
  } else {
    outline = outline_why_not(probe, pattern);
    const Outline reason = outline_ruled_out(finder, standing.reader(), model, pattern,
                                             holders.count.saturated > 0, 1);
    outline.insert(outline.begin() + 1, reason.begin(), reason.end());
  }
  Explanation explanation = explanation_of(std::move(outline), options);
  explanation.holds = holds;
  explanation.model = model;
  return explanation;
}

Explanation explain_without_model(const Standing& standing, const WhyOptions& options) {
  const Reader& reader = standing.reader();
  const FactPattern& pattern = standing.pattern();
  FateFinder finder;
  Outline outline = outline_no_model(finder, reader, 1);
  outline.insert(outline.begin(),
                 {0, pattern.print(), "holds in no model", OutlineItem::Tone::Bad});
  if (pattern.predicate().input && pattern.is_among(reader, reader.loaded_facts(pattern.id())))
    outline[0].details = {pattern.is_one_fact() ? "it is in the input" : "the input has a match"};
  Explanation explanation = explanation_of(std::move(outline), options);
  explanation.model = explanation.models = 0;
  return explanation;
}

}  // namespace

Explanation explanation_of(Outline outline, const WhyOptions& options) {
  std::string text = draw_outline(outline, {.color = options.color});
  return {.text = std::move(text), .lines = std::move(outline)};
}

void conclude(Explanation& explanation, const std::string& sentences) {
  if (sentences.empty()) return;
  explanation.text += one_line(sentences) + '\n';
  explanation.verdict += explanation.verdict.empty() ? sentences : ' ' + sentences;
}

Explanation explain_standing(const Standing& standing, const WhyOptions& options) {
  standing.pattern().refuse_if_forgotten(standing.reader());
  if (!standing.reader().has_model() && !options.model)
    return explain_without_model(standing, options);
  const EntityModels::Holders holders = standing.holders();
  const std::size_t model = options.model.value_or(std::max<std::size_t>(holders.example, 1));
  Explanation explanation = explain_in(standing, standing.own_number(model), holders, options);
  explanation.certain = standing.is_certain(holders);
  explanation.possible = holders.example != 0;
  explanation.probability = standing.probability(holders);
  conclude(explanation, standing.describe(holders, model));
  explanation.models = standing.reader().own_count();
  explanation.holders = holders.first;
  if (model == EntityModels::kUnnumbered) explanation.model = 0;
  return explanation;
}

Explanation explain_row(const std::shared_ptr<Reader>& reader, const FactPattern& pattern,
                        const std::string& row, const WhyOptions& options) {
  return explain_standing({reader, {reader->program(), pattern.id(), row}}, options);
}

std::string describe_matches(std::uint64_t facts, bool are_all_known) {
  if (!are_all_known) return "That is about the fact shown.";
  if (facts == 1) return "No other fact matches in any model.";
  return fmt::format("That is about the fact shown, one of {} that match in some model.",
                     with_commas(facts));
}

Explanation why(const Model& model, const Fact& fact, const WhyOptions& options) {
  const Standing standing(model.reader(), {model.reader()->program(), fact});
  standing.pattern().refuse_if_forgotten(standing.reader());
  std::size_t number = model.number();
  if (model.reader()->combines())
    number = model.reader()->model_of(standing.reader().entity().value(), number);
  return explain_in(standing, number, standing.count_holders(), options);
}

Explanation why(const Snapshot& snapshot, const Fact& fact, const WhyOptions& options) {
  return explain_standing({snapshot.reader(), {snapshot.reader()->program(), fact}}, options);
}

}  // namespace varve
