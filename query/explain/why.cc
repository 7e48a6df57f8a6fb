#include <set>

#include "query/explain/evidence.h"
#include "query/explain/place.h"
#include "query/explain/prover.h"
#include "query/explain/standing.h"
#include "query/explain/why_not.h"
#include "query/explain/wording.h"
#include "varve/explain.h"

namespace varve {
namespace {

constexpr std::size_t kMaxProofLines = 5000;  // What is still unproved by then is folded.

/// Unfolds a proof depth first, with a stack of the lines still to be written.
class ProofWriter {
 public:
  ProofWriter(Probe& probe, const WhyOptions& options)
      : probe_(probe), prover_(probe), options_(options) {}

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
    }
    std::vector<Evidence> evidence =
        gather_evidence(probe_, producer.inquiry, {}, derivation.solution, item.level + 1);
    for (; !evidence.empty(); evidence.pop_back()) {
      pending_.push_back({std::move(evidence.back()), depth + 1});
    }
  }

  Probe& probe_;
  Prover prover_;
  const WhyOptions& options_;
  std::vector<Pending> pending_;
  std::set<Ground> shown_;
  Outline outline_;
};

Explanation explain_in(const Reader& reader, std::size_t model, const Fact& fact,
                       const WhyOptions& options) {
  Probe probe(reader, model);
  const Ground goal = probe.ground(fact);
  if (probe.is_forgotten(goal)) {
    throw Error(Error::Kind::Query, fmt::format("whether {} held is forgotten: {}",
                                                probe.print(goal), probe.describe_history()));
  }
  const bool holds = probe.holds(goal);
  Outline outline = holds ? ProofWriter(probe, options).write(goal) : outline_why_not(probe, goal);
  std::string text = draw_outline(outline, {.color = options.color});
  return {.holds = holds, .text = std::move(text), .model = model, .lines = std::move(outline)};
}

}  // namespace

Explanation why(const Model& model, const Fact& fact, const WhyOptions& options) {
  const Standing standing(model.reader(), fact);
  std::size_t number = model.number();
  if (model.reader()->combines())
    number = model.reader()->model_of(standing.reader().entity().value(), number);
  return explain_in(standing.reader(), number, fact, options);
}

Explanation why(const Snapshot& snapshot, const Fact& fact, const WhyOptions& options) {
  const Standing standing(snapshot.reader(), fact);
  const EntityModels::Holders holders = standing.holders();
  const std::size_t model = options.model.value_or(std::max<std::size_t>(holders.example, 1));
  Explanation explanation =
      explain_in(standing.reader(), standing.own_number(model), fact, options);
  explanation.certain = holders.are_all && standing.reader().knows_all_models();
  explanation.possible = holders.example != 0;
  explanation.verdict = standing.describe(holders, model);
  explanation.probability = standing.probability(holders);
  if (explanation.probability && explanation.possible && !explanation.certain)
    explanation.verdict += fmt::format(" Its probability is {:.6g}.", *explanation.probability);
  if (!explanation.verdict.empty()) explanation.text += one_line(explanation.verdict) + '\n';
  explanation.models = standing.reader().own_count();
  explanation.holders = holders.first;
  if (model == EntityModels::kUnnumbered) explanation.model = 0;
  return explanation;
}

}  // namespace varve
