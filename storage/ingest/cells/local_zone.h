#pragma once

#include <absl/time/time.h>

#include <limits>
#include <optional>
#include <string>
#include <string_view>

#include "storage/value/word.h"
#include "varve/input.h"

namespace varve {

/// Turns the wall-clock times of one column into instants, by --timezone and --ambiguous-time.
class LocalZone {
 public:
  explicit LocalZone(const InputOptions& options);

  bool utc() const { return name_.empty(); }
  /// Whether instant() may depend on the call before.
  bool goes_by_order() const { return !utc() && policy_ == "ordered"; }

  /// `wall` counts microseconds as if in UTC. `abbreviation` is the zone written after it, if any.
  /// Throws CellFault naming `shown`.
  Word instant(Word wall, std::string_view abbreviation, std::string_view shown);

  Word previous = std::numeric_limits<Word>::min();  ///< The last instant.

 private:
  Word choose(Word earlier, Word later, bool repeated, std::string_view shown) const;
  void note_hour(Word hour);

  std::string name_;
  std::string policy_;
  absl::TimeZone zone_;

  // Looking a time up in the zone takes longer than reading it, and most lie in the same hour as
  // the one before. The shift from wall clock to UTC is kept if it holds throughout that hour.
  Word hour_ = std::numeric_limits<Word>::min();
  bool hour_examined_ = false;
  std::optional<Word> hour_shift_;
};

}  // namespace varve
