#include <random>

#include "storage/ingest/cells/cell_reader.h"
#include "storage/ingest/formats/byte_marks.h"
#include "storage/ingest/formats/json_object.h"
#include "storage/value/iso_time.h"
#include "tests/unit/ingest/fixture.h"

namespace varve {
namespace {

/// The short cuts for common spellings must never read a cell differently.
class ShortCuts : public IngestTest {
 protected:
  /// One of `samples`, with up to two bytes changed, added or removed.
  std::string near(const std::vector<std::string>& samples) {
    constexpr std::string_view kBytes = "0012345699-+.,:/ TZe\xb0";
    std::string text = samples[random() % samples.size()];
    for (unsigned edits = random() % 3; edits > 0; --edits) {
      const std::size_t at = random() % (text.size() + 1);
      const std::size_t removed = random() % 2;
      const std::size_t added = random() % 2;
      text.replace(at, removed, added, kBytes[random() % kBytes.size()]);
    }
    return text;
  }

  void compare(const std::string& type_name, const InputOptions& options,
               const std::vector<std::string>& samples) {
    const Type* type = type_named(type_name);
    Conventions conventions(options);
    CellReader reader(type, options, conventions);
    Pool pool;
    // A column's first count settles its unit.
    if (type_name == "time" && options.time_format.empty())
      reader.read({samples[0], Cell::Form::Bare}, pool);
    int quick = 0;
    for (int i = 0; i < 2000; ++i) {
      const std::string text = near(samples);
      SCOPED_TRACE(testing::Message() << type_name << ' ' << text);
      const std::string padded = text + std::string(kCellPadding, '7');
      const Cell cell{std::string_view(padded).substr(0, text.size()), Cell::Form::Bare};
      Word value = 0;
      if (!reader.is_plain(cell) || !reader.read_quickly(cell, pool, value)) continue;
      ++quick;
      ASSERT_EQ(value, reader.read(cell, pool));
    }
    EXPECT_GT(quick, 300) << type_name;
  }

  std::mt19937 random{1};
};

TEST_F(ShortCuts, ReadNumbersAsTheGeneralReaderDoes) {
  const std::vector<std::string> whole{
      "0", "-7", "1234567", "-12345678", "123456789", "9223372036854", "9999999999999999"};
  for (const char* type : {"int", "int?", "duration", "duration?"}) compare(type, {}, whole);
  for (const char* format : {"epoch", "epoch-ms", "epoch-us"}) {
    compare("time", {.time_format = format}, whole);
  }
  for (const std::string zeros : {"", "000", "000000"})
    compare("time", {}, {"1700000000" + zeros, "2024010210" + zeros, "20240102"});
}

TEST_F(ShortCuts, ReadIsoTimesAsTheLanguageDoes) {
  const InputOptions options;
  Conventions conventions(options);
  TimeReader reader(options, conventions);
  int quick = 0;
  for (int i = 0; i < 20'000; ++i) {
    const std::string text =
        near({"2024-02-29 23:59:59", "2023-02-28T20:00:00.25Z", "1970-01-01T00:00:00.123456789",
              "2024-03-14T15:09:26+05:30", "0001-01-01T05:40:00+05:30"});
    SCOPED_TRACE(text);
    const std::optional<Word> expected = parse_iso_timestamp(text);
    const std::string padded = text + std::string(kCellPadding, '7');
    if (Word value = 0; reader.read_quickly({padded.data(), text.size()}, value)) {
      ++quick;
      ASSERT_EQ(value, expected);
    }
    if (expected) {
      ASSERT_EQ(reader.read(text), expected);
    }
  }
  EXPECT_GT(quick, 5000);
}

TEST_F(ShortCuts, ReadFloatsWithEitherMark) {
  check({{"x:float", "x\n12\n-0\n1.5\n2.250\n1e2\n", "12.0; 0.0; 1.5; 2.25; 100.0"},
         {"x:float n:int", "x;n\n12;1\n1,5;2\n2,250;3\n1.000;4\n",
          "12.0, 1; 1.5, 2; 2.25, 3; 1000.0, 4"}});
}

TEST_F(ShortCuts, KeepNoZoneOffsetAcrossAChangeOfClocks) {
  // Lord Howe Island moves its clocks by half an hour, so both changes fall within an hour.
  const InputOptions options{.timezone = "Australia/Lord_Howe", .ambiguous_time = "later"};
  for (const char* day : {"2024-04-07", "2024-10-06"}) {
    LocalZone zone(options);
    for (Word minute = 0; minute < 240; minute += 7) {
      const Word wall = *parse_iso_timestamp(day) + minute * kMicrosPerMinute + 5;
      EXPECT_EQ(zone.instant(wall, {}, {}), LocalZone(options).instant(wall, {}, {})) << minute;
    }
  }
}

TEST_F(ShortCuts, MarkEveryByteOfASet) {
  const ByteSet<3> set({'\n', ',', '\x01'});
  for (int round = 0; round < 1000; ++round) {
    std::string window;
    std::uint64_t expected = 0;
    for (std::size_t i = 0; i < ByteSet<3>::kWindow; ++i) {
      const std::size_t choice = random() % 8;
      window += "\n,\x01\0-\xac\x8a\xff"[choice];
      expected |= std::uint64_t{choice < 3} << i;
    }
    ASSERT_EQ(set.find(window.data()), expected);
  }
}

TEST_F(ShortCuts, FindTheEndOfAJsonObjectWhereverItsEscapesFall) {
  for (std::size_t lead = 0; lead < 130; ++lead) {
    const std::string object = R"({"a":[")" + std::string(lead, 'x') + R"(\"]}\\",{}]})";
    const std::string padded = object + std::string(TextBuffer::kPadding, '}');
    EXPECT_EQ(json_extent({padded.data(), object.size() + 1}), object.size());
    EXPECT_EQ(json_extent({padded.data(), object.size() - 1}), 0);
  }
}

}  // namespace
}  // namespace varve
