#include <fmt/format.h>
#include <gmock/gmock.h>

#include <cmath>
#include <sstream>

#include "query/format/width.h"
#include "varve/error.h"
#include "varve/result.h"

namespace varve {
namespace {

using testing::EndsWith;
using testing::HasSubstr;
using testing::Not;
using Grid = std::vector<std::vector<Value>>;

std::string formatted(Format format, std::vector<std::string> columns, const Grid& rows,
                      const Display& display = {}) {
  Result result{.columns = std::move(columns)};
  result.next = [&, next = std::size_t{0}](std::vector<Value>& row) mutable {
    if (next == rows.size()) return false;
    row = rows[next++];
    return true;
  };
  std::ostringstream out;
  EXPECT_EQ(write_result(result, format, out, display), rows.size());
  return out.str();
}

TEST(Formats, SpellEveryKindOfValue) {
  using Shape = Compound::Shape;
  const Compound term{Shape::Term, {"a"}, "some"};
  const struct {
    Value value;
    std::string csv, json;
  } cases[] = {
      {Null(), "", "null"},
      {"", R"("")", R"("")"},
      {true, "1", "true"},
      {INT64_MIN, "-9223372036854775808", "-9223372036854775808"},
      {0.1 + 0.2, "0.30000000000000004", "0.30000000000000004"},
      {2.0, "2.0", "2.0"},
      {-HUGE_VAL, "-inf", "-1e999"},
      {Duration(-1'500'001), "-1.500001", "-1.500001"},
      {Duration(INT64_MAX), "9223372036854.775807", "9223372036854.775807"},
      {Timestamp(Duration(60'500'000)), "1970-01-01 00:01:00.5", R"("1970-01-01 00:01:00.5")"},
      {" a", R"(" a")", R"(" a")"},
      {"a,\"b\"\r\n", "\"a,\"\"b\"\"\r\n\"", R"("a,\"b\"\r\n")"},
      {"é\xff", "é\xff", R"("é\ufffd")"},
      {term, R"x("some(""a"")")x", R"x("some(\"a\")")x"},
      {Compound{Shape::Set, {false, Null(), Compound{Shape::Tuple, {1.5, Duration(1000)}}}},
       R"("[false,null,[1.5,0.001]]")", "[false,null,[1.5,0.001]]"},
      {HostValue{"bytes", "<1 2>"}, "<1 2>", R"("<1 2>")"},
  };
  for (const auto& c : cases) {
    EXPECT_EQ(formatted(Format::Csv, {"n", "v"}, {{1, c.value}}), "n,v\n1," + c.csv + "\n");
    EXPECT_EQ(formatted(Format::JsonLines, {"v"}, {{c.value}}), "{\"v\":" + c.json + "}\n");
  }
}

TEST(Formats, JsonIsOneArrayAndLosesNoColumn) {
  EXPECT_EQ(formatted(Format::Json, {"a"}, {}), "[]\n");
  EXPECT_EQ(formatted(Format::Json, {"a", "a", "a_2"}, {{1, 2, 3}, {4, 5, 6}}),
            "[\n{\"a\":1,\"a_3\":2,\"a_2\":3},\n{\"a\":4,\"a_3\":5,\"a_2\":6}\n]\n");
}

TEST(Formats, ExcelKeepsTextAsText) {
  const std::pair<std::string, std::string> cases[] = {
      {"=1+1", R"("'=1+1")"},    {"+1", R"("'+1")"},           {"-1", R"("'-1")"},
      {"@x", R"("'@x")"},        {"\t=1", "\"'\t=1\""},        {" =1", R"("' =1")"},
      {"007", R"("=""007""")"},  {"SEPT2", R"("=""SEPT2""")"}, {"true", R"("=""true""")"},
      {"1\"&A1", R"("1""&A1")"}, {"a;=1", R"("a;=1")"},        {"B747", "B747"},
  };
  for (const auto& [text, field] : cases) {
    EXPECT_EQ(formatted(Format::Excel, {text}, {{text}}),
              fmt::format("\xEF\xBB\xBF{0}\r\n{0}\r\n", field));
  }
  EXPECT_THAT(formatted(Format::Excel, {"a", "b", "c"}, {{-1, -2.5, INT64_MIN}}),
              EndsWith("\r\n-1,-2.5,\"=\"\"-9223372036854775808\"\"\"\r\n"));
}

TEST(Formats, MarkdownEscapesMarkup) {
  EXPECT_EQ(formatted(Format::Markdown, {"first_late", "n"}, {{"_a_|<b>\nc", 1}}),
            "| first_late | n |\n| --- | ---: |\n| \\_a\\_\\|\\<b\\><br>c | 1 |\n");
}

TEST(Formats, NoControlCharacterReachesATerminal) {
  for (const std::string control : {"\x1b", "\r", "\x7f", "\xc2\x9b", "\x9b", "\xe2\x80\xae"}) {
    const std::string text = "a" + control;
    for (const Format format : {Format::Table, Format::Csv, Format::Json, Format::JsonLines,
                                Format::Markdown, Format::Excel}) {
      const Grid rows = {{text},
                         {Compound{Compound::Shape::List, {text}}},
                         {Compound{Compound::Shape::Term, {text}, "f"}},
                         {HostValue{"", text}}};
      EXPECT_THAT(formatted(format, {text}, rows, {.terminal = true}), Not(HasSubstr(control)));
    }
  }
  EXPECT_EQ(printable("a\n\tb\x1b\xff\n"), "a\n\\tb\\u001b\\xff\n");
}

TEST(Formats, TableAlignsWideAndCombiningCharacters) {
  EXPECT_EQ(formatted(Format::Table, {"name", "n"}, {{"東京都", 1}, {"e\u0301\n", Null()}}),
            "name   │    n\n"
            "───────┼─────\n"
            "東京都 │    1\n"
            "e\u0301\\n    │ NULL\n"
            "(2 rows)\n");
}

TEST(Formats, TableFitsAnyWidthAndCountsWhatItLeavesOut) {
  std::string wide;
  for (int i = 0; i < 40; ++i) wide += "東";
  const Grid rows(2500, {wide, 1234567890123, std::string(90, 'x')});
  for (const std::size_t width : {1, 2, 11, 27, 40, 80}) {
    const std::string text = formatted(Format::Table, {"a", "b", "c"}, rows, {.width = width});
    std::istringstream lines(text.substr(0, text.rfind('(')));
    for (std::string line; std::getline(lines, line);) ASSERT_LE(terminal_width(line), width);
    if (width >= 27) {
      EXPECT_THAT(text, HasSubstr("1234567890123"));
    }
  }
  EXPECT_THAT(formatted(Format::Table, {"a", "b", "c"}, rows, {.width = 27, .max_rows = 2}),
              EndsWith("\n(2 of 2500 rows, 2 of 3 columns)\n"));
}

TEST(Formats, AnEarlyFailureWritesNothing) {
  Result result{.columns = {"a"}};
  result.next = [](std::vector<Value>&) -> bool { throw Error(Error::Kind::Query, "no"); };
  std::ostringstream out;
  EXPECT_THROW(write_result(result, Format::Csv, out), Error);
  EXPECT_EQ(out.str(), "");
}

}  // namespace
}  // namespace varve
