#include "storage/ingest/load/rotation.h"

#include <re2/re2.h>

#include <tuple>

namespace varve {

Rotation::Rotation(const std::string& path) : log(path) {
  static const RE2 kCompressed(R"(\.(?:gz|zst|bz2|xz|lz4)$)", RE2::Latin1);
  static const RE2 kDated(R"((?s)(.*?)[._-]((?:19|20)\d\d-?\d\d(?:-?\d\d(?:[-_T]?\d\d)*)?))"
                          R"((?:[.-](\d{1,4}))?(\.[a-z]+)?)",
                          RE2::Latin1);
  static const RE2 kNumbered(R"((?s)(.*[^./\d]\d*)\.(\d{1,4})(\.[a-z]+)?)", RE2::Latin1);
  is_compressed = RE2::Replace(&log, kCompressed, "");
  std::string stem;
  std::string digits;
  std::string extension;
  if (!RE2::FullMatch(log, kDated, &stem, &date, &digits, &extension) &&
      !RE2::FullMatch(log, kNumbered, &stem, &digits, &extension)) {
    return;
  }
  log = stem + extension;
  if (!digits.empty()) number = std::stoi(digits);
}

bool Rotation::is_older_than(const Rotation& other) const {
  const auto age = [](const Rotation& r) {
    // The numbers within one day count up.
    return std::tuple(r.date.empty(), r.date,
                      r.date.empty() ? -r.number.value_or(-1) : r.number.value_or(-1),
                      r.is_compressed);  // It may be a copy that is still being written.
  };
  return age(*this) < age(other);
}

}  // namespace varve
