// Answers a question that is given as text: finds the fact, the model and the entity to show.

#include <absl/strings/ascii.h>
#include <fmt/format.h>

#include "query/explain/entity_sweep.h"
#include "query/explain/ruled_out.h"
#include "query/explain/why.h"
#include "query/explain/wording.h"

namespace varve {
namespace {

using ReaderPointer = std::shared_ptr<Reader>;

/// For a pattern that only the models of one entity can differ in.
Explanation explain_within_entity(const ReaderPointer& reader, const FactPattern& pattern,
                                  const WhyOptions& options) {
  const Standing standing(reader, pattern);
  const Reader& own = standing.reader();
  const EntityModels::Holders holders = standing.holders();
  const FactPattern::Matches shown =
      holders.example == 0 ? FactPattern::Matches()
                           : standing.matches_in(options.model.value_or(holders.example));
  PatternVerdict verdict{shown.count, standing.is_certain(holders), standing.probability(holders)};
  if (standing.is_in_doubt() && own.knows_all_models() && holders.example != 0) {
    verdict.facts =
        pattern.matches_among(own, own.facts_of_all(Reader::Quorum::Possible, pattern.id())).count;
  }
  Explanation explanation = shown.count == 0 ? explain_standing(standing, options)
                                             : explain_row(reader, pattern, shown.first, options);
  explanation.pattern = verdict;
  if (shown.count > 0 && standing.is_in_doubt()) {
    std::string text = describe_matches(verdict.facts, own.knows_all_models());
    if (verdict.facts > 1 || !own.knows_all_models()) text += ' ' + standing.describe(holders, {});
    conclude(explanation, text);
  } else if (shown.count > 1) {
    conclude(explanation,
             fmt::format("{} facts match. This is the first.", with_commas(shown.count)));
  }
  return explanation;
}

/// For the question `fail`.
Explanation explain_no_model(ReaderPointer reader, const WhyOptions& options) {
  reader = of_one_commit(reader, false);
  const std::uint64_t impossible = reader->ledger().state.census.impossible;
  std::string others;
  if (reader->combines() && reader->has_failed()) {
    reader = reader->of_entity("");
  } else if (reader->combines() && impossible > 0) {
    const std::string first =
        reader->store().first_key(keys::kImpossible, keys::kImpossible).value();
    reader = reader->of_entity(first.substr(keys::kImpossible.size()));
    if (impossible > 1) {
      others =
          fmt::format("This is the first of {} entities with no model. varve_entities lists them.",
                      with_commas(impossible));
    }
  }
  if (reader->has_model()) {
    Explanation explanation =
        explanation_of({{0, "fail", "does not hold", OutlineItem::Tone::Plain}}, options);
    const bool is_known = reader->knows_all_models() && !reader->has_unfinished();
    conclude(explanation,
             !is_known ? "A model has not been ruled out so far, but the run is not finished."
             : reader->combines() ? "Every entity has a model."
                                  : "There is a model.");
    return explanation;
  }
  FateFinder finder;
  Explanation explanation = explanation_of(outline_no_model(finder, *reader, 0), options);
  explanation.model = explanation.models = 0;
  conclude(explanation, others);
  return explanation;
}

Explanation explain_text(const ReaderPointer& reader, std::string_view text, WhyOptions options,
                         std::optional<std::size_t> combination) {
  if (const std::string word(absl::StripAsciiWhitespace({text.data(), text.size()}));
      word == "fail" || word == "fail.")
    return explain_no_model(reader, options);
  FactPattern pattern = FactPattern::parse(reader->program(), text);
  const bool has_wildcard = !pattern.is_one_fact();
  if (reader->entity()) pattern = pattern.about(*reader->entity());
  if (reader->combines() && pattern.predicate().uncertain) {
    const std::optional<std::string> entity = pattern.entity();
    if (!entity && reader->has_model())
      return explain_across_entities(reader, pattern, options, combination);
    if (entity && combination) options.model = reader->model_of(*entity, *combination);
  }
  return has_wildcard ? explain_within_entity(reader, pattern, options)
                      : explain_standing({reader, pattern}, options);
}

}  // namespace

Explanation why_matching(const Snapshot& snapshot, std::string_view pattern,
                         const WhyOptions& options) {
  return explain_text(snapshot.reader(), pattern, options, std::nullopt);
}

Explanation why_matching(const Model& model, std::string_view pattern, const WhyOptions& options) {
  WhyOptions in_model = options;
  in_model.model = model.number();
  return explain_text(model.reader(), pattern, in_model, model.number());
}

}  // namespace varve
