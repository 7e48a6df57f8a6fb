#pragma once

#include <re2/re2.h>
#include <memory>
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
  bool has(const char* any) const { return letters_.find_first_of(any) != std::string::npos; }
  std::optional<WrittenTime> parse(const std::string& format, std::string_view text) const;
  std::optional<WrittenTime> scan_by_parts(std::string_view text) const;

  std::string format_;                // As Abseil spells it.
  std::string letters_;               // Of its directives, in order.
  std::shared_ptr<const RE2> parts_;  // With a group for each.
};

}  // namespace varve
