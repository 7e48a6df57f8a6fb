#include "engine/state/models.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <tuple>

#include "storage/value/print.h"

namespace varve {

using State = PathRecord::State;

bool is_finished(const Forest& forest) {
  return std::ranges::none_of(forest.paths.all(), [](const auto& entry) {
    return entry.second.state == State::Open || !entry.second.splits.empty();
  });
}

bool is_complete(const Forest& forest) {
  const auto lacks_cost = [](const auto& entry) {
    return entry.second.state == State::Exhausted && entry.second.cost.empty();
  };
  return is_finished(forest) &&
         (forest.program().cost.empty() || std::ranges::none_of(forest.paths.all(), lacks_cost));
}

std::vector<PathId> list_models(const Forest& forest) {
  const bool by_cost = !forest.program().cost.empty() && is_complete(forest);
  std::vector<std::tuple<std::string_view, std::int64_t, PathId>> found;
  for (const State state : {State::Exhausted, State::Open}) {
    for (const auto& [id, path] : forest.paths.all()) {
      if (path.state != state) continue;
      found.emplace_back(by_cost ? std::string_view(path.cost) : "",
                         path.rank != 0 ? path.rank : INT64_MAX, id);
    }
    if (!found.empty()) break;
  }
  std::ranges::sort(found);
  std::vector<PathId> models;
  models.reserve(found.size());
  for (const auto& [cost, rank, id] : found) models.push_back(id);
  return models;
}

std::size_t count_cheapest(const Forest& forest, const std::vector<PathId>& models) {
  return std::ranges::count_if(
      models, [&](PathId path) { return forest.paths[path].cost == forest.paths[models[0]].cost; });
}

Moment reach_of(const Forest& forest) {
  Moment reach = kBeforeAll;
  for (const auto& [id, path] : forest.paths.all()) {
    reach = std::max(reach, path.next + (path.state == State::Exhausted ? 0 : 1));
    if (!path.dead_ends.empty()) reach = std::max(reach, path.dead_ends.back().failed + 1);
  }
  return reach;
}

std::string explain_no_model(const Forest& forest) {
  const CheckedProgram& program = forest.program();
  const VariantRecord* last = &forest.variants[0];
  for (const auto& [id, variant] : forest.variants.all()) {
    if (variant.failed_at > last->failed_at) last = &variant;
  }
  if (last->failures.empty()) return "there is no model: a `fail` rule closed every candidate";
  std::string text = "there is no model: the last candidates were closed ";
  text += is_time(last->failed_at)
              ? "at " + print_value(program.time_type, static_cast<Word>(last->failed_at))
              : "before all time points";
  text += " by";
  for (const VariantRecord::Failure& failure : last->failures) {
    const Span span = program.rules.at(failure.rule).span;
    text +=
        fmt::format("\n  {}: {}", locate(program.sources, span), excerpt(program.sources, span));
    if (!failure.bindings.empty()) text += "\n    with " + failure.bindings;
  }
  if (const std::size_t revised = forest.variants.all().size() - 1; revised > 0) {
    text += fmt::format("\n  {} revised input{} no model either", revised,
                        revised == 1 ? " has" : "s have");
  }
  return text;
}

ModelCount multiply(const std::map<std::uint64_t, std::uint64_t>& powers) {
  ModelCount product{1};
  for (const auto& [factor, count] : powers) {
    product.log10 += static_cast<double>(count) * std::log10(static_cast<double>(factor));
    for (std::uint64_t i = 0; i < std::min<std::uint64_t>(count, 64); ++i) {
      if (__builtin_mul_overflow(product.saturated, factor, &product.saturated)) {
        product.saturated = UINT64_MAX;
      }
    }
  }
  return product;
}

}  // namespace varve
