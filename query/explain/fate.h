#pragma once

#include "engine/plan/plans.h"
#include "query/explain/fact_pattern.h"

namespace varve {

/// A candidate that a rule has closed.
struct ClosedCandidate {
  Failures::Example cause;
  Moment at = 0;
  FactView view;               ///< Valid as long as the reader.
  bool has_whole_past = true;  ///< Otherwise the view lacks its earliest derived facts.
};

/// What became of the candidates that had some fact.
struct Fate {
  enum class Kind : std::uint8_t {
    NeverHad,   ///< No candidate was seen to have it.
    Survived,   ///< One of them became a model.
    TooDear,    ///< Some were dropped for their cost, under `within`.
    Closed,     ///< None got to the end.
    Forgotten,  ///< Likewise, but they were closed before history begins.
    Unknown,    ///< The search ran out of steps before it found a reason.
  };

  Kind kind = Kind::NeverHad;
  std::vector<ClosedCandidate> closed;  ///< A few, the latest first.
  bool has_others = false;              ///< More were closed than those, or may have been.
  bool has_unseen_dear = false;         ///< `within` may have dropped some that nothing closed.
};

/// Finds out what closed candidates, for any entities of one commit.
///
/// The stored graph tells in which blocks the paths with a fact begin and end. Only those blocks
/// are searched again (engine/search/replay.h), the last first. All its answers together take a
/// bounded number of steps.
class FateFinder {
 public:
  /// These give nothing if the reader's search is unfinished, or it has none.
  /// Of all candidates that had a match.
  std::optional<Fate> of_all(const Reader& reader, const FactPattern& pattern);
  /// Of those that had the model's input, and its facts before the pattern's time. That must be
  /// known, and the predicate derived.
  std::optional<Fate> after_past_of(const Reader& reader, std::size_t model,
                                    const FactPattern& pattern);
  /// Of the candidates that got furthest, where there is no model.
  std::optional<Fate> of_last(const Reader& reader);

  bool has_steps_left() const { return steps_ > 0; }

 private:
  static constexpr std::uint64_t kSteps = 100'000;

  bool can_replay(const Reader& reader);

  std::optional<Plans> plans_;
  std::uint64_t steps_ = kSteps;
  std::uint64_t steps_in_models_ = kSteps;
};

}  // namespace varve
