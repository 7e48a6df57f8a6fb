#include "storage/ingest/cells/local_zone.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "storage/ingest/stream/record.h"
#include "storage/value/calendar.h"
#include "storage/value/text.h"
#include "storage/value/zone.h"
#include "varve/error.h"

namespace varve {
namespace {

absl::TimeZone::TimeInfo look_up(const absl::TimeZone& zone, Word wall) {
  return zone.At(absl::ToCivilSecond(absl::FromUnixMicros(wall), absl::UTCTimeZone()));
}

}  // namespace

LocalZone::LocalZone(const InputOptions& options)
    : name_(options.timezone), policy_(options.ambiguous_time) {
  if (utc()) return;
  const std::optional<absl::TimeZone> zone = find_zone(name_);
  if (!zone) {
    throw Error(Error::Kind::Usage,
                fmt::format("--timezone {} is unknown; give a name such as Europe/Berlin, or an "
                            "offset such as +02:00",
                            excerpt(name_)));
  }
  zone_ = *zone;
}

Word LocalZone::instant(Word wall, std::string_view abbreviation, std::string_view shown) {
  if (utc() && abbreviation.empty()) return wall;
  note_hour(wall - (wall % kMicrosPerHour + kMicrosPerHour) % kMicrosPerHour);
  if (hour_shift_ && abbreviation.empty()) return previous = wall + *hour_shift_;
  const Word fraction = (wall % kMicrosPerSecond + kMicrosPerSecond) % kMicrosPerSecond;
  const absl::TimeZone::TimeInfo info = look_up(zone_, wall);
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
  return previous = earlier == later ? earlier : choose(earlier, later, repeated, shown);
}

/// An hour is examined at its second time, so that times in no order pay nothing for it.
void LocalZone::note_hour(Word hour) {
  if (std::exchange(hour_, hour) != hour) {
    hour_examined_ = false;
    hour_shift_.reset();
  } else if (!std::exchange(hour_examined_, true)) {
    const auto shift_at = [&](Word wall) -> std::optional<Word> {
      const absl::TimeZone::TimeInfo info = look_up(zone_, wall);
      if (info.kind != absl::TimeZone::TimeInfo::UNIQUE) return {};
      return absl::ToUnixMicros(info.pre) - wall;
    };
    const std::optional<Word> shift = shift_at(hour);
    if (shift == shift_at(hour + kMicrosPerHour - kMicrosPerSecond)) hour_shift_ = shift;
  }
}

Word LocalZone::choose(Word earlier, Word later, bool repeated, std::string_view shown) const {
  if (policy_ == "earlier") return earlier;
  if (policy_ == "later") return later;
  if (policy_ == "ordered") {
    // The slack is for the lines of a log that are written slightly out of order.
    return repeated && earlier + kMicrosPerMinute > previous ? earlier : later;
  }
  throw CellFault(
      fmt::format("{} {} in {}, as the clocks change; use --ambiguous-time earlier, "
                  "later or ordered",
                  excerpt(shown), repeated ? "occurs twice" : "does not occur", name_));
}

}  // namespace varve
