#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "engine/state/ledger.h"
#include "storage/table/sequence.h"

namespace varve {

/// What the steps of a repair cost, in about a nanosecond each. They are counted and not timed, so
/// that the same change always takes the same way.
namespace cost {
inline constexpr std::uint64_t kSeek = 25'000;  ///< With opening the chunk that it finds.
inline constexpr std::uint64_t kRowRead = 8;
inline constexpr std::uint64_t kTask = 1500;  ///< One rule at one time, beside its lookups.
inline constexpr std::uint64_t kMatch = 30;
inline constexpr std::uint64_t kChange = 2000;  ///< A fact added or withdrawn.
inline constexpr std::uint64_t kRecomputedRow = 120;
inline constexpr std::uint64_t kEntitySearch = 100'000;
inline constexpr std::uint64_t kSearchStep = 4000;  ///< One state through one moment.
}  // namespace cost

/// Thrown where a repair ends early, and leaves the rest to a run.
struct GivenUp {};

/// How much a repair may cost: half of what it would to compute everything again from the first
/// moment that it affects. So a repair that is given up wastes no more than that.
///
/// Finding that cost means counting rows. It counts only as far as it must to answer.
class CostLimit {
 public:
  /// The tests choose with VARVE_REPAIR=always, never or midway in the environment.
  enum class Way : std::uint8_t { Cheapest, Always, Never, Midway };
  static Way way();

  CostLimit(const Ledger& ledger, Moment from);

  bool covers(std::uint64_t cost);

 private:
  std::uint64_t known_;
  std::uint64_t for_each_row_;
  std::vector<SequenceCursor> uncounted_;
};

}  // namespace varve
