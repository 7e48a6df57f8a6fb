#pragma once

#include <absl/time/time.h>

#include <optional>
#include <string_view>

namespace varve {

/// The zone that `name` stands for: one of the tz database (`Europe/Berlin`), `UTC`, or an offset
/// (`+05:30`). Nothing if there is no such zone.
///
/// Throws Error::Kind::Data if the name may well be right, but the system has no zone data to look
/// it up in. `UTC` and offsets need none. Thread-safe.
std::optional<absl::TimeZone> find_zone(std::string_view name);

/// When the period began that holds `time`, and whose first second the zone's clocks show as
/// `start`. When the clocks go back an hour comes twice, and each is a period of its own if that
/// `is_short`. A day is still one.
absl::Time start_of_period(const absl::TimeZone& zone, absl::CivilSecond start, absl::Time time,
                           bool is_short);

}  // namespace varve
