#include "storage/value/iso_time.h"

#include <absl/time/time.h>
#include <gtest/gtest.h>

namespace varve {
namespace {

TEST(IsoTime, ReadsEverySpellingThatStrftimeCanWrite) {
  const absl::TimeZone zone = absl::FixedTimeZone(-(3 * 3600 + 1800));
  for (int day = 0; day < 3000; day += 3) {
    const absl::Time time = absl::FromUnixSeconds(-40'000'020) + absl::Hours(25 * day);
    for (const std::string date : {"%Y-%m-%d", "%Y%m%d", "%Y-%j", "%Y%j", "%G-W%V-%u", "%GW%V%u"}) {
      for (const char* clock : {"T%H:%M:%S%Ez", " %H:%M %z", "t%H%M%S,000%z"}) {
        const std::string text = absl::FormatTime(date + clock, time, zone);
        ASSERT_EQ(parse_iso_timestamp(text), absl::ToUnixMicros(time)) << text;
      }
    }
  }
}

TEST(IsoTime, MayBeCutShortOrRunOver) {
  const std::pair<const char*, const char*> alike[] = {
      {"2024", "2024-01-01T00:00:00"},
      {"2024-03", "2024-03-01T00:00:00"},
      {"2024-W11", "2024-03-11T00:00:00"},
      {"2024-03-14T15.5", "2024-03-14T15:30:00"},
      {"2024-03-14T15:09,5Z", "2024-03-14T15:09:30"},
      {"2024-03-14T24:00", "2024-03-15T00:00:00"},
      {"2016-12-31T23:59:60", "2017-01-01T00:00:00"}};
  for (const auto& [odd, usual] : alike)
    EXPECT_EQ(parse_iso_timestamp(odd), parse_iso_timestamp(usual).value()) << odd;
  for (const char* wrong : {"", "202403", "2023-02-29", "2023-366", "2025-W53", "2024-03-14T",
                            "2024-03-14T25", "2024-03-14Z", "0001-01-01T00:00+01:00"})
    EXPECT_EQ(parse_iso_timestamp(wrong), std::nullopt) << wrong;
}

}  // namespace
}  // namespace varve
