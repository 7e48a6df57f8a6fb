#include "query/explain/ruled_out.h"

#include <absl/strings/str_split.h>
#include <fmt/format.h>

#include <set>

#include "engine/state/entity_models.h"
#include "query/explain/failure.h"
#include "storage/value/print.h"

namespace varve {
namespace {

constexpr OutlineItem::Tone kBad = OutlineItem::Tone::Bad;

/// `head`, and below it the rules that closed the candidates.
Outline outline_closed(const Reader& reader, const Fate& fate, OutlineItem head) {
  std::set<std::pair<std::uint32_t, std::uint32_t>> rules;
  for (const ClosedCandidate& candidate : fate.closed) {
    const Span span = reader.program().rules.at(candidate.cause.rule).span;
    rules.emplace(span.file, span.begin);
  }
  if (rules.size() > 1) head.details.emplace_back("different rules closed different candidates");
  if (fate.has_others)
    head.details.emplace_back("these are examples: others may have been closed for other reasons");
  if (fate.has_unseen_dear)
    head.details.emplace_back("candidates that `within` had dropped as too dear are not counted");
  Outline outline{std::move(head)};
  for (const ClosedCandidate& candidate : fate.closed)
    std::ranges::move(outline_failure(reader, candidate, outline[0].level + 1),
                      std::back_inserter(outline));
  return outline;
}

/// `past` narrows the candidates that are spoken of to those with one model's past.
Outline outline_fate(const Reader& reader, const Fate& fate, const FactPattern& pattern,
                     const std::string& past, std::size_t level) {
  const char* it = pattern.is_one_fact() ? "it" : "a match";
  const std::string here = past.empty() ? "" : " here";
  switch (fate.kind) {
    case Fate::Kind::Closed:
      return outline_closed(
          reader, fate,
          {level, fmt::format("{}every candidate that had {} was closed", past, it),
           "ruled out" + here, kBad});
    case Fate::Kind::Forgotten:
      return {
          {level,
           fmt::format("{}every candidate that had {} was closed, and why is forgotten", past, it),
           "ruled out" + here, kBad}};
    case Fate::Kind::TooDear:
      return {{level,
               fmt::format("{}a candidate had {}, but costs more than `within` allows", past, it),
               "too dear" + here}};
    case Fate::Kind::Survived:
      if (past.empty())
        return {{level, fmt::format("some models have {}, but none of the best", it), "too dear"}};
      return {{level,
               fmt::format("no rule rules {} out: another model has {} after the same past", it,
                           pattern.is_one_fact() ? "it" : "one"),
               "chosen otherwise"}};
    case Fate::Kind::Unknown:
      return {{level, fmt::format("the search for a rule that rules {} out was given up", it),
               "not known"}};
    case Fate::Kind::NeverHad: break;
  }
  if (!fate.has_unseen_dear) return {};
  return {{level, fmt::format("a candidate that `within` dropped as too dear may have had {}", it),
           "not known"}};
}

std::string describe_past(const Reader& reader, const FactPattern& pattern) {
  const Moment at = pattern.condition(reader).during.from;
  if (!is_time(at)) return "with this model's input, ";
  return fmt::format("after this model's facts before {}, ",
                     print_value(reader.program().time_type, static_cast<Word>(at)));
}

/// What the run has stored of the last failures. It has no candidate's facts of that moment.
Fate stored_fate(const Reader& reader) {
  const Ledger& ledger = reader.ledger();
  const Failures& failures = ledger.bulk.failures;
  const FactView view{[&ledger](PredicateId p) { return ledger.bulk_facts(p); }, failures.at + 1};
  Fate fate{Fate::Kind::Closed};
  for (const Failures::Example& example : failures.examples)
    fate.closed.push_back({example, failures.at, view, false});
  return fate;
}

}  // namespace

Outline outline_ruled_out(FateFinder& finder, const Reader& reader, std::size_t model,
                          const FactPattern& pattern, bool is_possible, std::size_t level) {
  if (!pattern.predicate().uncertain) return {};
  std::optional<Fate> fate = is_possible ? std::nullopt : finder.of_all(reader, pattern);
  const bool has_past = !pattern.predicate().input && !pattern.open().contains(0);
  if (has_past && (is_possible || (fate && fate->kind == Fate::Kind::Unknown))) {
    const std::optional<Fate> own = finder.after_past_of(reader, model, pattern);
    if (own && own->kind != Fate::Kind::NeverHad)
      return outline_fate(reader, *own, pattern, describe_past(reader, pattern), level);
  }
  return fate ? outline_fate(reader, *fate, pattern, "", level) : Outline();
}

Outline outline_ruled_out_of_all(FateFinder& finder, const Reader& reader,
                                 const FactPattern& pattern, std::size_t level) {
  const std::optional<Fate> fate = finder.of_all(reader, pattern);
  if (!fate || fate->kind == Fate::Kind::Survived || fate->kind == Fate::Kind::NeverHad) return {};
  return outline_fate(reader, *fate, pattern, "", level);
}

Outline outline_no_model(FateFinder& finder, const Reader& reader, std::size_t level) {
  const std::string whose = reader.has_failed() || !reader.entity()
                                ? "there is"
                                : describe_entity(reader.program(), *reader.entity()) + " has";
  OutlineItem head{level, whose + " no model", "impossible", kBad};
  const std::optional<Fate> fate =
      reader.has_failed() ? std::optional(stored_fate(reader)) : finder.of_last(reader);
  if (fate && fate->kind == Fate::Kind::Closed) return outline_closed(reader, *fate, head);
  if (fate && fate->kind == Fate::Kind::Forgotten) {
    head.details = {"its candidates were closed before history begins, and why is forgotten"};
    return {head};
  }
  // Without a replay, there is still what the run has noted.
  const std::string noted = explain_no_model(reader.program(), reader.models()->graph().record);
  head.details = absl::StrSplit(noted, '\n');
  return {head};
}

}  // namespace varve
