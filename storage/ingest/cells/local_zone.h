#pragma once

#include <absl/time/time.h>

#include <limits>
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

 private:
  Word choose(Word earlier, Word later, bool repeated, std::string_view shown) const;

  std::string name_;
  std::string policy_;
  absl::TimeZone zone_;
  Word previous_ = std::numeric_limits<Word>::min();
};

}  // namespace varve
