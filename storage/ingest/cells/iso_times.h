#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <string_view>

#include "storage/value/calendar.h"
#include "storage/value/text.h"

namespace varve {

/// A short cut past parse_iso_time for `2001-01-01 00:01:00` and `2001-01-01T00:01:00.25`, the
/// spellings of most logs. It remembers the last day, since the next time mostly has the same.
class IsoTimes {
 public:
  /// Takes such a time off the front of `text`, as if it were in UTC. False for anything else, and
  /// for the odd ones such as 24:00:00.
  bool take(std::string_view& text, Word& wall) {
    if (text.size() < sizeof day_ + sizeof(std::uint64_t)) return false;
    if (std::memcmp(text.data(), day_, sizeof day_) != 0 && !enter_day(text)) return false;
    std::uint64_t clock = 0;
    std::memcpy(&clock, text.data() + sizeof day_, sizeof clock);
    // Leaves each digit's value and a zero for each colon. Adding the complement of each byte's
    // bound then sets its top bit exactly if it is too large.
    clock ^= 0x3030'3A30'303A'3030;
    if (((clock | (clock + 0x767A'7F76'7A7F'767D)) & 0x8080'8080'8080'8080) != 0) return false;
    clock = clock * 10 + (clock >> 8);  // Each byte now holds the two digits that begin there.
    const auto pair = [&](int byte) { return static_cast<Word>(clock >> 8 * byte & 0xFF); };
    if (pair(0) >= 24) return false;
    wall = midnight_ + (pair(0) * 3600 + pair(3) * 60 + pair(6)) * kMicrosPerSecond;
    text.remove_prefix(sizeof day_ + sizeof clock);
    if (text.size() >= 2 && text[0] == '.' && is_digit(text[1])) wall += take_micros(text);
    return true;
  }

 private:
  bool enter_day(std::string_view text);

  /// As take_fraction, which is too slow for every row.
  static Word take_micros(std::string_view& text) {
    static constexpr Word kPlaces[] = {0, 100'000, 10'000, 1000, 100, 10, 1, 0};
    Word micros = 0;
    std::size_t i = 1;
    for (; i < text.size() && is_digit(text[i]); ++i) {
      micros += (text[i] - '0') * kPlaces[std::min<std::size_t>(i, 7)];
    }
    text.remove_prefix(i);
    return micros;
  }

  char day_[11] = {'1', '9', '7', '0', '-', '0', '1', '-', '0', '1', 'T'};
  Word midnight_ = 0;
};

}  // namespace varve
