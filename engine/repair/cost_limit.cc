#include "engine/repair/cost_limit.h"

#include <cstdlib>
#include <string_view>

namespace varve {
namespace {

/// A repair that is over in a moment is always made, since it can tell what has changed.
constexpr std::uint64_t kLeastLimit = 20'000'000;

/// The searches are computed again with the bulk. Their work is taken to be spread evenly over it.
std::uint64_t cost_of_each_row(const Ledger& ledger) {
  const std::uint64_t steps = ledger.state.census.steps;
  std::uint64_t rows = 1;
  const std::size_t predicates = steps > 0 ? ledger.bulk_layout().program().predicates.size() : 0;
  for (PredicateId p = kFirstDeclared; p < predicates; ++p) {
    for (const Slice& slice : ledger.bulk_facts(p).slices) rows += slice.extent->rows;
  }
  return cost::kRecomputedRow + steps * cost::kSearchStep / rows;
}

}  // namespace

CostLimit::Way CostLimit::way() {
  static const Way kWay = [] {
    const char* given = std::getenv("VARVE_REPAIR");
    const std::string_view name = given != nullptr ? given : "";
    return name == "always"   ? Way::Always
           : name == "never"  ? Way::Never
           : name == "midway" ? Way::Midway
                              : Way::Cheapest;
  }();
  return kWay;
}

CostLimit::CostLimit(const Ledger& ledger, Moment from)
    : known_(kLeastLimit + ledger.state.census.searched * cost::kEntitySearch / 2),
      for_each_row_(cost_of_each_row(ledger) / 2) {
  const Layout& layout = ledger.bulk_layout();
  const TimeRange times = times_between(from, ledger.bulk.next);
  for (PredicateId p = kFirstDeclared; p < layout.program().predicates.size(); ++p) {
    const Table& primary = layout.primary(p);
    if (layout.static_moment(p) < from) continue;
    for (const Slice& slice : ledger.bulk_facts(p).slices) {
      if (from <= kMinTime) {
        known_ += slice.extent->rows * for_each_row_;
      } else if (!(times & slice.times).empty()) {
        uncounted_.emplace_back(ledger.store(), Sequence(slice.segment, primary), "",
                                times & slice.times, false);
      }
    }
  }
}

bool CostLimit::covers(std::uint64_t cost) {
  if (way() != Way::Cheapest) return way() != Way::Never;
  while (known_ < cost && !uncounted_.empty()) {
    const std::optional<ChunkPart> part = uncounted_.back().next();
    part ? void(known_ += part->rows.size() * for_each_row_) : uncounted_.pop_back();
  }
  return known_ >= cost;
}

}  // namespace varve
