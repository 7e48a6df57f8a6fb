#pragma once

#include <map>
#include <vector>

#include "engine/entities/tally.h"

namespace varve {

/// Which segments an entity's models have their facts from.
///
/// New facts mostly add models, or close some, that share all their past with others. The same
/// facts are then in doubt as before, and comparing lineages shows that without reading any.
class Lineages {
 public:
  explicit Lineages(const Outcome& outcome);

  /// A moment before which `later` has the same pasts, and of those the same belong to the first
  /// model and to the cheapest. It is as late as can be shown, but at most `rewritten`, the first
  /// moment at which a path has derived anything since.
  Moment shared_until(const Lineages& later, Moment rewritten) const;

 private:
  using Past = std::pair<VariantId, SegmentId>;
  enum class Rank : std::uint8_t { First, Cheapest, Other };

  /// Each with the best rank of a model that has it.
  std::map<Past, Rank> pasts_before(Moment moment) const;

  std::vector<std::pair<Past, Rank>> models_;
  std::map<SegmentId, std::pair<Moment, SegmentId>> branches_;  // Where from, and off which.
};

}  // namespace varve
