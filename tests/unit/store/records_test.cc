#include "storage/records/records.h"

#include <absl/strings/escaping.h>
#include <gtest/gtest.h>

#include "varve/error.h"

namespace varve {
namespace {

constexpr std::size_t kVersionByte = 30;

SegmentRecord some_segment() {
  return {.parent = 3, .from = 5, .end = 7, .owner = 9, .extents = {{2, {.rows = 11, .last = 13}}}};
}

/// These are the bytes that Varve 0.1 wrote with Boost 1.74.
TEST(Records, HaveTheSameBytesWithEveryBoost) {
  EXPECT_EQ(absl::BytesToHexString(serialize_record(some_segment())),
            "160000000000000073657269616c697a6174696f6e3a3a6172636869766512000408040801000000"
            "00000000000300000000000000000500000000000000000700000000000000090000000000000000"
            "000000000100000000000000000000000000000000020000000000000000000000000b0000000000"
            "00000d00000000000000");
}

TEST(Records, AreReadWhicheverBoostWroteThem) {
  const std::string ours = serialize_record(some_segment());
  for (const char version : {17, 18, 19, 20, 21}) {
    std::string theirs = ours;
    theirs[kVersionByte] = version;
    EXPECT_EQ(serialize_record(parse_record<SegmentRecord>(theirs)), ours) << int{version};
  }
}

TEST(Records, OfAnotherPlatformOrCutShortAreRefused) {
  const std::string bytes = serialize_record(some_segment());
  for (std::size_t size = 0; size < bytes.size(); ++size) {
    EXPECT_THROW(parse_record<SegmentRecord>(bytes.substr(0, size)), Error) << size;
  }
  std::string narrow = bytes;
  narrow[kVersionByte + 3] = 4;  // The size of a long.
  EXPECT_THROW(parse_record<SegmentRecord>(narrow), Error);
}

}  // namespace
}  // namespace varve
