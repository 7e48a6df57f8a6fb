#include "engine/entities/lineages.h"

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
