#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "storage/ingest/cells/time_text.h"

namespace varve {

/// A --time-format in the style of strptime. That function and Abseil's lack %L, ignore what they
/// read for %j and %V, and move a leap second into the next minute.
class TimeFormat {
 public:
  /// Throws Error::Kind::Usage for a format that would leave part of a time unread.
  explicit TimeFormat(std::string_view format);

  std::optional<WrittenTime> scan(std::string_view text) const;

 private:
  bool has(const char* any) const { return letters_.find_first_of(any) != std::string::npos; }

  std::string format_;   // With %F and its like written out.
  std::string letters_;  // Of its directives.
};

}  // namespace varve
