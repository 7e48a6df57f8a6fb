#include <algorithm>
#include <array>

#include "commands/context.h"
#include "explorer/marks.h"
#include "explorer/routes.h"
#include "explorer/values.h"
#include "varve/explain.h"

namespace varve::explorer {
namespace {

Json line_json(const ProofLine& line) {
  constexpr std::array kTones = {"plain", "good", "bad"};
  // The page shows the rule in its source instead.
  const bool cites = line.rule && line.fact;
  return {{"level", line.level},
          {"text", line.text},
          {"note", line.folded ? "" : line.note},
          {"tone", kTones.at(static_cast<std::size_t>(line.tone))},
          {"details", std::vector(line.details.begin() + (cites ? 1 : 0), line.details.end())},
          {"is_fact", line.fact.has_value()},
          {"folded", line.folded},
          {"rule", line.rule ? place_json(*line.rule) : Json()}};
}

/// The fact that is explained, unless it has a `_` and nothing matches.
std::optional<Fact> subject_of(const Explanation& explanation, const Program& program,
                               const std::string& text) {
  if (explanation.holds) return explanation.lines.front().fact;
  try {
    return program.parse_fact(text);
  } catch (const Error&) {
    return std::nullopt;
  }
}

/// Empty if the fact belongs to no entity.
std::vector<Value> key_of(const Fact& fact, const Program& program) {
  const Declaration predicate = shell::find_predicate(program, fact.predicate);
  std::vector<Value> key;
  for (const Declaration::Column& part : program.partition()) {
    const auto column = std::ranges::find(predicate.columns, part.name, &Declaration::Column::name);
    if (predicate.keyed) key.push_back(fact.values[column - predicate.columns.begin()]);
  }
  return key;
}

/// Where else the fact can be seen: on its timeline, and among its entity's explanations.
Json context_json(const Fact& fact, const Program& program) {
  const Declaration predicate = shell::find_predicate(program, fact.predicate);
  const std::vector<Value> key = key_of(fact, program);
  return {{"predicate", fact.predicate},
          {"time", predicate.timed ? time_json(fact.values[0]) : Json()},
          {"entity", key.empty() ? Json() : Json(key_text(key))}};
}

/// Of the model that is shown, and of those to which the page has links.
Json proof_marks_json(const Call& call, const Explanation& explanation,
                      const std::optional<Fact>& subject) {
  constexpr std::size_t kModelsOffered = 20;
  const Program program = call.snapshot.program();
  const std::vector<Value> key = subject ? key_of(*subject, program) : std::vector<Value>();
  if (key.empty() && !program.partition().empty()) return Json::object();
  std::vector<std::size_t> models = {explanation.model};
  const bool offers_all = explanation.models <= kModelsOffered;
  const std::size_t count = offers_all ? explanation.models : explanation.holders.size();
  for (std::size_t i = 0; i < std::min(count, kModelsOffered); ++i)
    models.push_back(offers_all ? i + 1 : explanation.holders[i]);
  return marks_json(call, key, models);
}

/// One more rule of the proof of each fact that the request names, in the explanation's model.
Json unfolded_json(const Call& call, const Explanation& explanation) {
  WhyOptions options{.depth = 1, .whole_recursions = true};
  if (explanation.models > 1 && explanation.model > 0) options.model = explanation.model;
  Json proofs = Json::array();
  for (const std::string& fact : call.parameters.all("unfold")) {
    Json& lines = proofs.emplace_back(Json::array());
    for (const ProofLine& line : why_matching(call.snapshot, fact, options).lines)
      lines.push_back(line_json(line));
  }
  return proofs;
}

}  // namespace

Json why_route(const Call& call) {
  const std::string text = call.parameters.required("fact");
  const Program program = call.snapshot.program();
  const std::optional<std::string> entity = call.parameters.find("entity");
  const Explanation explanation = why_matching(
      entity ? call.snapshot.entity(program.parse_entity(*entity)) : call.snapshot, text,
      {.depth = call.parameters.number("depth", 1, 100).value_or(3),
       .model = call.parameters.number("model", 1),
       .whole_recursions = true});
  Json lines = Json::array();
  for (const ProofLine& line : explanation.lines) lines.push_back(line_json(line));
  const std::optional<Fact> subject = subject_of(explanation, program, text);
  return {{"holds", explanation.holds},
          {"certain", explanation.certain},
          {"possible", explanation.possible},
          {"verdict", explanation.verdict},
          {"model", explanation.model},
          {"models", explanation.models},
          {"holders", explanation.holders},
          {"context", subject ? context_json(*subject, program) : Json()},
          {"marks", proof_marks_json(call, explanation, subject)},
          {"unfolded", unfolded_json(call, explanation)},
          {"lines", lines}};
}

}  // namespace varve::explorer
