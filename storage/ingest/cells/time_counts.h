#pragma once

#include <optional>
#include <string_view>

#include "storage/value/word.h"

namespace varve {

/// A way to write a time as one number.
struct TimeCount {
  std::string_view name;  ///< For --time-format.
  Word micros;            ///< So many of these make...
  Word units;             ///< ...so many of its units.
  Word origin;            ///< Its zero, in seconds since 1970.

  /// Null if there is none.
  static const TimeCount* named(std::string_view name);
  /// The count since 1970 that has so many digits from 1973 to 2286, or null.
  static const TimeCount* of_digits(std::size_t digits);
  /// Whether it is such a count from September 2001 to March 2030, as nearly every log has.
  static bool is_recent(std::string_view digits) {
    return of_digits(digits.size()) != nullptr && digits.size() % 3 == 1 && digits < "19";
  }

  std::optional<Word> instant(std::string_view number) const;
};

/// Another thing that a number, which could be a count since 1970, may well be.
struct RivalReading {
  std::string_view meaning;
  std::string_view format;  ///< The --time-format that reads it so.
  bool is_likely;           ///< Else the count since 1970 is about as plausible.
};

/// `digits` is a number's whole part, and `instant` what it means as a count since 1970.
std::optional<RivalReading> rival_reading(std::string_view digits, Word instant);

}  // namespace varve
