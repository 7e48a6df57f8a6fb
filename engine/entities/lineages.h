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

  /// Whether the models have the same pasts before `moment`, and of those the same belong to the
  /// first model and to the cheapest. No segment may have changed before that moment.
  bool agree_before(Moment moment, const Lineages& other) const {
    return pasts_before(moment) == other.pasts_before(moment);
  }

 private:
  using Past = std::pair<VariantId, SegmentId>;
  enum class Rank : std::uint8_t { First, Cheapest, Other };

  /// Each with the best rank of a model that has it.
  std::map<Past, Rank> pasts_before(Moment moment) const;

  std::vector<std::pair<Past, Rank>> models_;
  std::map<SegmentId, std::pair<Moment, SegmentId>> branches_;  // Where from, and off which.
};

}  // namespace varve
