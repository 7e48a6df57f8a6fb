#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "storage/ingest/stream/record.h"

namespace varve {

/// Cuts a line of raw text into fixed fields.
class LineFormat {
 public:
  virtual ~LineFormat() = default;

  /// Sets a cell for each field, which lasts until the next call. False if the line is not of the
  /// format.
  virtual bool split(std::string_view line, std::vector<Cell>& cells) = 0;
  /// Whether a line that is not of the format is one that its writers add, and means nothing.
  virtual bool is_decoration(std::string_view /*line*/) const { return false; }

  std::vector<std::string> fields;
  std::string title;           ///< Completes "does not match".
  std::size_t last_field = 0;  ///< The one that further lines of an entry go to.
};

std::unique_ptr<LineFormat> syslog_format();
std::unique_ptr<LineFormat> access_format();

/// Whether a line is syslog's and could hardly be that of another log which begins with a time.
bool is_surely_syslog(std::string_view line);

/// Takes syslog's `<189>` off the front of a line, and returns the number, or "" if there is none.
std::string_view take_priority(std::string_view& line);

/// An IPv4 or IPv6 address, perhaps with a port.
bool is_address(std::string_view text);
/// Letters, digits, dots, dashes and underscores, but not a dot or dash first.
bool is_host_name(std::string_view text);
inline constexpr std::string_view kLevels[] = {
    "trace", "debug",   "info", "information", "notice", "warn",  "warning", "error",
    "err",   "severe",  "crit", "critical",    "alert",  "emerg", "fatal",   "panic",
    "fine",  "verbose", "inf",  "wrn",         "dbg",    "ftl"};
/// One of those, in any case.
bool is_level(std::string_view word);

}  // namespace varve
