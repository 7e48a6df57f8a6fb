#include "storage/ingest/local_zone.h"

#include <fmt/core.h>

#include <algorithm>

#include "storage/ingest/record.h"
#include "storage/value/calendar.h"
#include "storage/value/text.h"
#include "varve/error.h"

namespace varve {

LocalZone::LocalZone(const InputOptions& options)
    : name_(options.timezone), policy_(options.ambiguous_time) {
  if (utc()) return;
  std::string_view rest = name_;
  if (const std::optional<Word> offset = take_offset(rest); offset && rest.empty()) {
    zone_ = absl::FixedTimeZone(static_cast<int>(*offset / kMicrosPerSecond));
    return;
  }
  // Abseil would also take the path of any file.
  const bool plain = is_letter(name_[0]) && name_.find_first_of(".:") == std::string::npos;
  if (!plain || !absl::LoadTimeZone(name_, &zone_)) {
    throw Error(Error::Kind::Usage,
                fmt::format("--timezone {} is unknown; give a name such as Europe/Berlin, or an "
                            "offset such as +02:00",
                            excerpt(name_)));
  }
}

Word LocalZone::instant(Word wall, std::string_view abbreviation, std::string_view shown) {
  if (utc() && abbreviation.empty()) return wall;
  const Word fraction = (wall % kMicrosPerSecond + kMicrosPerSecond) % kMicrosPerSecond;
  const absl::TimeZone::TimeInfo info =
      zone_.At(absl::ToCivilSecond(absl::FromUnixMicros(wall), absl::UTCTimeZone()));
  if (!abbreviation.empty()) {
    for (const absl::Time time : {info.pre, info.post}) {
      if (zone_.At(time).zone_abbr == abbreviation) return absl::ToUnixMicros(time) + fraction;
    }
    throw CellFault(fmt::format(
        "{} ends in {}, which {}; name the zone that it means with "
        "--timezone, such as America/Chicago",
        excerpt(shown), abbreviation, utc() ? "is no offset" : "is not then used in " + name_));
  }
  const Word earlier = absl::ToUnixMicros(std::min(info.pre, info.post)) + fraction;
  const Word later = absl::ToUnixMicros(std::max(info.pre, info.post)) + fraction;
  const bool repeated = info.kind == absl::TimeZone::TimeInfo::REPEATED;
  return previous_ = earlier == later ? earlier : choose(earlier, later, repeated, shown);
}

Word LocalZone::choose(Word earlier, Word later, bool repeated, std::string_view shown) const {
  if (policy_ == "earlier") return earlier;
  if (policy_ == "later") return later;
  if (policy_ == "ordered") {
    // The slack is for the lines of a log that are written slightly out of order.
    return repeated && earlier + kMicrosPerMinute > previous_ ? earlier : later;
  }
  throw CellFault(
      fmt::format("{} {} in {}, as the clocks change; use --ambiguous-time earlier, "
                  "later or ordered",
                  excerpt(shown), repeated ? "occurs twice" : "does not occur", name_));
}

}  // namespace varve
