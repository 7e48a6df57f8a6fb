#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "storage/ingest/cells/time_text.h"

namespace varve {

/// A --time-format in the style of strptime.
class TimeFormat {
 public:
  /// Throws Error::Kind::Usage for a format that would leave part of a time unread.
  explicit TimeFormat(std::string_view format);

  std::optional<WrittenTime> scan(std::string_view text) const;

 private:
  std::string format_;  // As Abseil spells it.
  bool has_year_ = false;
  bool has_offset_ = false;
};

}  // namespace varve
