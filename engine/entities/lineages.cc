#include "engine/entities/lineages.h"

#include <algorithm>

namespace varve {

Lineages::Lineages(const Outcome& outcome) {
  const Forest& forest = *outcome.forest;
  for (const PathId path : outcome.models) {
    const Rank rank = models_.empty()                     ? Rank::First
                      : models_.size() < outcome.cheapest ? Rank::Cheapest
                                                          : Rank::Other;
    models_.emplace_back(Past{forest.paths[path].variant, forest.segment_of(path)}, rank);
  }
  for (const auto& [id, segment] : forest.segments.all())
    branches_.emplace_hint(branches_.end(), id, std::pair(segment.from, segment.parent));
}

Moment Lineages::shared_until(const Lineages& later, Moment rewritten) const {
  const auto agree = [&](Moment moment) {
    return pasts_before(moment) == later.pasts_before(moment);
  };
  if (agree(rewritten)) return rewritten;
  // Pasts part only where a segment branches off, and those that differ go on differing.
  std::vector<Moment> moments;
  for (const auto& [id, branch] : branches_) {
    if (branch.first < rewritten) moments.push_back(branch.first);
  }
  std::ranges::sort(moments);
  moments.erase(std::ranges::unique(moments).begin(), moments.end());
  const auto differs = std::ranges::partition_point(moments, agree);
  return differs == moments.begin() ? kBeforeAll : differs[-1];
}

std::map<Lineages::Past, Lineages::Rank> Lineages::pasts_before(Moment moment) const {
  std::map<Past, Rank> pasts;
  for (auto [past, rank] : models_) {
    SegmentId& segment = past.second;
    while (segment != kNoId && branches_.at(segment).first >= moment)
      segment = branches_.at(segment).second;
    pasts.emplace(past, rank);  // The models come best first.
  }
  return pasts;
}

}  // namespace varve
