#include "query/explain/life_wording.h"

#include <fmt/format.h>

#include "query/explain/life_axis.h"
#include "query/explain/wording.h"

namespace varve {
namespace {

constexpr std::size_t kLongestValues = 60;

void append_listed(const Value& value, std::string& list) {
  const auto* text = std::get_if<std::string>(&value);
  list +=
      (list.empty() ? "" : ", ") + (text != nullptr && !text->empty() ? *text : to_string(value));
}

}  // namespace

std::string life_headline(const Life& life) {
  const char* best = life.only_best ? "best " : "";
  switch (life.kind) {
    case Life::Kind::Settled:
      return life.only_best ? "One best explanation" : "Settled: one explanation";
    case Life::Kind::Doubtful:
      return fmt::format("{} {}explanations",
                         life.models < 1'000'000'000'000
                             ? with_commas(life.models)
                             : describe_model_count(UINT64_MAX, life.log10_models),
                         best);
    case Life::Kind::Impossible: return "Impossible: no explanation fits these events";
    case Life::Kind::Unfinished: return "Unfinished: the search has not found all explanations";
    default: return "Not yet run to the end: the conclusions may change";
  }
}

std::string name_first_model(const Life& life) {
  if (life.order == Life::Order::None) return "model 1";
  return life.order == Life::Order::Cost ? "model 1 (lowest cost)" : "model 1 (most likely)";
}

std::string as_percent(double probability) {
  if (probability < 0.005) return "<1%";
  return probability >= 0.995 ? ">99%" : fmt::format("{:.0f}%", 100 * probability);
}

std::string name_track(const Life::Track& track) {
  if (track.role == Life::Track::Role::Added) return "added " + track.predicate;
  return track.role == Life::Track::Role::Removed ? "removed " + track.predicate : track.predicate;
}

std::string name_lane(const Life::Track& track, const Life::Lane& lane) {
  if (lane.values.empty()) return track.columns.empty() ? "" : "(others)";
  std::string list;
  for (const Value& value : lane.values) append_listed(value, list);
  return one_line(list, kLongestValues);
}

std::string name_details(const Life::Track& track, const Fact& fact) {
  std::string list;
  for (const std::size_t column : track.details) append_listed(fact.values[column], list);
  return one_line(list, kLongestValues);
}

std::string describe_step(const Life& life) {
  return to_string(life.step) +
         (std::holds_alternative<Duration>(life.step) ? "" : " units of time");
}

std::string describe_support(const Life& life, Life::Track::Role role, const Life::Count& count) {
  if (role < Life::Track::Role::Uncertain) return "";
  if (life.kind >= Life::Kind::Unfinished) return "so far";
  if (count.certain == count.facts) return count.facts == 1 ? "certain" : "all certain";
  if (count.facts == 1) {
    return fmt::format(
        "{}, {}in model 1",
        life.has_probabilities ? fmt::format("probability {:.6g}", count.expected) : "possible",
        count.first == 1 ? "" : "not ");
  }
  return fmt::format(
      "{} certain, {} in model 1{}", with_commas(count.certain), with_commas(count.first),
      life.has_probabilities ? fmt::format(", {:.1f} expected", count.expected) : "");
}

std::string describe_cell(const Life& life, std::size_t cell) {
  constexpr std::size_t kMostLines = 16;
  std::string text = life.step == Value(std::int64_t{1})
                         ? "At " + readable_time(life.borders[cell])
                         : fmt::format("From {} up to {}", readable_time(life.borders[cell]),
                                       readable_time(life.borders[cell + 1]));
  std::size_t lines = 0;
  for (const Life::Track& track : life.tracks) {
    for (const Life::Lane& lane : track.lanes) {
      const Life::Count& count = lane.cells[cell];
      if (count.facts == 0) continue;
      if (++lines > kMostLines) return text + "\n…";
      const std::string name = name_lane(track, lane);
      const std::string support = describe_support(life, track.role, count);
      text += fmt::format("\n{}{}{}: {}{}{}", name_track(track), name.empty() ? "" : " ", name,
                          counted(count.facts, "fact"), support.empty() ? "" : "; ", support);
    }
  }
  return text;
}

}  // namespace varve
