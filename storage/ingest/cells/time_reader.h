#pragma once

#include <cstring>
#include <optional>
#include <string>
#include <string_view>

#include "storage/ingest/cells/conventions.h"
#include "storage/ingest/cells/local_zone.h"
#include "storage/ingest/cells/time_format.h"
#include "storage/value/calendar.h"

namespace varve {

/// Reads the timestamps of one column, in file order.
class TimeReader {
 public:
  /// Throws Error::Kind::Usage for a bad --time-format or --timezone.
  TimeReader(const InputOptions& options, Conventions& conventions);

  /// Throws CellFault.
  Word read(std::string_view text);

  /// Reads `2001-01-01 00:01:00` if the last such time was of the same day; else returns false.
  bool read_same_day(std::string_view text, Word& instant) const {
    if (text.size() != kPlainSize || !has_day_ ||
        std::memcmp(text.data(), day_, sizeof day_) != 0) {
      return false;
    }
    std::uint64_t clock = 0;
    std::memcpy(&clock, text.data() + sizeof day_, sizeof clock);
    // Leaves each digit's value and a zero for each colon. Adding the complement of each byte's
    // bound then sets its top bit exactly if it is too large.
    clock ^= 0x3030'3A30'303A'3030;
    if (((clock | (clock + 0x767A'7F76'7A7F'767D)) & 0x8080'8080'8080'8080) != 0) return false;
    const auto pair = [&](int byte) {
      return static_cast<Word>((clock >> 8 * byte & 0xF) * 10 + (clock >> (8 * byte + 8) & 0xF));
    };
    instant = midnight_ + (pair(0) * 3600 + pair(3) * 60 + pair(6)) * kMicrosPerSecond;
    return pair(0) < 24;
  }

 private:
  static constexpr std::size_t kPlainSize = 19;

  Word read_count(std::string_view text);
  Word read_number(std::string_view text);
  Word resolve(const WrittenTime& time, std::string_view text);
  std::optional<Word> ordered_date(const WrittenTime& time, std::string_view text);
  std::optional<Word> yearless_date(int month, int day, std::string_view text);

  Conventions& conventions_;
  LocalZone zone_;
  std::string format_name_;
  std::optional<TimeFormat> format_;

  std::optional<int> first_year_;
  int year_ = 0;
  int month_ = 0;  // Of the last time with no year.

  bool has_day_ = false;
  char day_[11] = {};
  Word midnight_ = 0;
};

}  // namespace varve
