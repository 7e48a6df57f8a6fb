#include "storage/records/archives.h"

#include <absl/strings/escaping.h>
#include <gtest/gtest.h>

#include "varve/error.h"

namespace varve {
namespace {

constexpr std::size_t kVersionByte = 30;

/// As format 1 stored it.
struct SegmentRecord {
  SegmentId parent = 0;
  Moment from = 0;
  Moment end = 0;
  std::int64_t owner = 0;
  std::map<TableId, Extent> extents;
};

template <typename Archive>
void serialize(Archive& archive, SegmentRecord& r, unsigned) {
  fields(archive, r.parent, r.from, r.end, r.owner, r.extents);
}

SegmentRecord some_segment() {
  return {.parent = 3, .from = 5, .end = 7, .owner = 9, .extents = {{2, {.rows = 11, .last = 13}}}};
}

constexpr std::string_view kUpToTheExtent =
    "160000000000000073657269616c697a6174696f6e3a3a6172636869766512000408040801000000"
    "00000000000300000000000000000500000000000000000700000000000000090000000000000000"
    "000000000100000000000000000000000000000000020000000000000000";

/// These are the bytes that Boost 1.74 writes.
TEST(Records, HaveTheSameBytesWithEveryBoost) {
  EXPECT_EQ(absl::BytesToHexString(serialize_record(some_segment())),
            std::string(kUpToTheExtent) + "010000000b000000000000000d00000000000000" +
                "0000000000000000000000000000000000");
}

TEST(Records, OfFormat1AreRead) {
  const std::string old = std::string(kUpToTheExtent) + "000000000b000000000000000d00000000000000";
  EXPECT_EQ(serialize_record(parse_record<SegmentRecord>(absl::HexStringToBytes(old))),
            serialize_record(some_segment()));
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
