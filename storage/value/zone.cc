#include "storage/value/zone.h"

#include <fmt/format.h>

#include <algorithm>
#include <cstdlib>
#include <string>

#include "storage/value/calendar.h"
#include "storage/value/text.h"
#include "varve/error.h"

namespace varve {
namespace {

/// Abseil would also take the path of any file.
bool could_name_zone(std::string_view name) {
  const auto allowed = [](char c) { return c > ' ' && c < 0x7f && c != '.' && c != ':'; };
  return !name.empty() && is_letter(name[0]) && std::ranges::all_of(name, allowed);
}

/// Abseil gives no reason for a failure, so ask it for zones that every edition of the data has.
bool has_zone_data() {
  absl::TimeZone zone;
  return absl::LoadTimeZone("America/New_York", &zone) && absl::LoadTimeZone("Asia/Tokyo", &zone);
}

std::string zone_data_folder() {
  const char* folder = std::getenv("TZDIR");
  return folder != nullptr && *folder != '\0' ? printable(folder) : "/usr/share/zoneinfo";
}

}  // namespace

std::optional<absl::TimeZone> find_zone(std::string_view name) {
  std::string_view rest = name;
  if (const std::optional<Word> offset = take_offset(rest); offset && rest.empty()) {
    return absl::FixedTimeZone(static_cast<int>(*offset / kMicrosPerSecond));
  }
  if (!could_name_zone(name)) return std::nullopt;
  if (absl::TimeZone zone; absl::LoadTimeZone(std::string(name), &zone)) return zone;
  if (has_zone_data()) return std::nullopt;
  throw Error(Error::Kind::Data,
              fmt::format("cannot look up the time zone {}: the zone data in {} is missing; "
                          "install the package tzdata, or name its folder in TZDIR",
                          excerpt(name), zone_data_folder()));
}

absl::Time start_of_period(const absl::TimeZone& zone, absl::CivilSecond start, absl::Time time,
                           bool is_short) {
  const absl::TimeZone::TimeInfo found = zone.At(start);
  if (found.kind == absl::TimeZone::TimeInfo::SKIPPED) return found.trans;
  return is_short && found.post <= time ? found.post : found.pre;
}

}  // namespace varve
