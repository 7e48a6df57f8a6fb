#include <fmt/format.h>

#include <cstdlib>
#include <fstream>
#include <random>

#include "engine/language/library.h"
#include "tests/unit/language/checking.h"

namespace varve {
namespace {

namespace fs = std::filesystem;
using testing::HasSubstr;

std::vector<fs::path> programs_in(const char* folder) {
  std::vector<fs::path> files;
  for (const auto& entry : fs::recursive_directory_iterator(fs::path(VARVE_SOURCE_DIR) / folder)) {
    if (entry.path().extension() == ".vl") files.push_back(entry.path());
  }
  std::ranges::sort(files);
  return files;
}

std::string contents_of(const fs::path& file) {
  std::ifstream in(file);
  return {std::istreambuf_iterator<char>(in), {}};
}

// A rejected case begins `// Refused at line N` and ends `// Says: PART OF THE REPORT`.
TEST(Cases, AreAcceptedOrRefusedOnceForTheirReason) {
  for (const fs::path& file : programs_in("tests/cases")) {
    const std::string report =
        error_from([&] { check_program(read_sources(file), all_functions(), {}); });
    if (file.parent_path().filename() != "rejected") {
      EXPECT_EQ(report, "");
      continue;
    }
    const std::string text = contents_of(file);
    const int line = std::stoi(text.substr(std::string_view("// Refused at line ").size()));
    const std::string says = text.substr(text.rfind("// Says: ") + 9);
    EXPECT_THAT(report, testing::StartsWith(fmt::format("{}:{}:", file.string(), line)));
    EXPECT_THAT(report, HasSubstr(says.substr(0, says.size() - 1))) << file;
    EXPECT_EQ(count_errors(report), 1) << report;
  }
}

TEST(Cases, WhenMutatedAreAcceptedOrRefusedWithAPlace) {
  std::vector<std::string> texts;
  for (const fs::path& file : programs_in("tests/cases")) texts.push_back(contents_of(file));
  std::mt19937 random(1);
  for (int round = 0; round < 5000; ++round) {
    std::string text = texts[random() % texts.size()];
    const std::string& donor = texts[random() % texts.size()];
    const std::size_t at = random() % text.size();
    const std::size_t length = random() % 8;
    const std::size_t from = random() % donor.size();
    text.replace(at, length, donor.substr(from, random() % 8));
    const std::string report = errors_of(text);
    ASSERT_TRUE(report.empty() || report.starts_with("test.vl:")) << text << report;
  }
}

TEST(Report, ListsTheErrorsOfAllStagesInSourceOrder) {
  EXPECT_EQ(errors_of("\xEF\xBB\xBFp(X) :- q(X), not p(X).\r\n"
                      "\tq(\"é\"). q(1 2).\r\n"
                      "input q(x: int). derived p(x: int).\r\n"),
            "test.vl:1:19: error: `p` depends on itself through `not`, in the cycle p -> not p\n"
            "    1 | p(X) :- q(X), not p(X).\n"
            "      |                   ^^^^\n"
            "  hint: break the cycle, or give its predicates a time to recurse through\n"
            "test.vl:2:4: error: column `x` of `q` has type int, but `\"é\"` has type text\n"
            "    2 |  q(\"é\"). q(1 2).\n"
            "      |    ^^^\n"
            "  hint: read it with `to_int`\n"
            "test.vl:2:14: error: expected `,` or `)`, found `2`\n"
            "    2 |  q(\"é\"). q(1 2).\n"
            "      |              ^\n"
            "  hint: separate the items with commas, and close each bracket");
}

TEST(Report, IsSafeForATerminalAndBounded) {
  EXPECT_THAT(errors_of("input p(x: int). p(\"\x1b[2J\")."), testing::Not(HasSubstr("\x1b")));
  EXPECT_THAT(errors_of("// caf\xE9\n"), HasSubstr("test.vl:1:7: error: byte 0xE9 is not UTF-8"));
  const std::string report = errors_of(repeated("p(1). ", 5000));
  EXPECT_THAT(report, testing::EndsWith("and 4,900 more errors"));
  EXPECT_LT(report.size(), 100'000);
}

TEST(Limits, AreRefusedWithoutOverflowingTheStack) {
  constexpr std::size_t kMany = 100'000;
  std::string doubling = "fail :- X0 = 1";
  std::string growing = "const c0 = \"0123456789\".";
  for (int i = 0; i < 60; ++i) {
    doubling += fmt::format(", X{} = (X{}, X{})", i + 1, i, i);
    growing += fmt::format("const c{} = concat(c{}, c{}).", i + 1, i, i);
  }
  const std::pair<std::string, const char*> examples[] = {
      {"const c = " + repeated("(", kMany) + "1.", "nests deeper than 256"},
      {"const c = " + repeated("-", kMany) + "1.", "nests deeper than 256"},
      {"const c = 1" + repeated(" + 1", kMany) + ".", "nests deeper than 256"},
      {"input p(x: " + repeated("list<", kMany) + ").", "type nests deeper"},
      {"fail :- " + repeated("not ", kMany) + "true.", "body nests deeper"},
      {"fail :- " + repeated("(", kMany) + "true.", "body nests deeper"},
      {"fail :- true" + repeated(", true", kMany) + ".", "more than 1000 literals"},
      {"p(1)" + repeated(" or p(1)", kMany) + ".", "more than 256 heads"},
      {"p(1" + repeated(", 1", kMany) + ").", "more than 1000 arguments"},
      {doubling + ".", "characters long"},
      {growing, "64 MiB"}};
  for (const auto& [text, cause] : examples) {
    const std::string report = errors_of(text);
    EXPECT_THAT(report, HasSubstr(cause));
    EXPECT_EQ(count_errors(report), 1) << report;
  }
}

TEST(Limits, LeaveLongChainsAndManyFactsAlone) {
  std::string text = "const c20000 = 0. derived p20000(x: int).";
  for (int i = 0; i < 20'000; ++i) {
    text += fmt::format(
        "const c{0} = c{1} + 1. derived p{0}(x: int). p{0}(X) :- p{1}(X). p0(c{0}).", i, i + 1);
  }
  const auto program = checked(text);
  EXPECT_EQ(program->predicates[*program->find("p0")].facts.size(), 20'000);
  EXPECT_EQ(program->predicates[*program->find("p0")].stratum, 20'001);
}

class Includes : public testing::Test {
 protected:
  void SetUp() override {
    std::string name = fs::temp_directory_path() / "varve-includes-XXXXXX";
    ASSERT_NE(mkdtemp(name.data()), nullptr);
    folder_ = name;
  }
  void TearDown() override { fs::remove_all(folder_); }

  fs::path write(const std::string& name, const std::string& text) const {
    fs::create_directories((folder_ / name).parent_path());
    std::ofstream(folder_ / name) << text;
    return folder_ / name;
  }

  fs::path folder_;
};

TEST_F(Includes, CountOnceAndNeedNoFilesOnceRead) {
  write("lib/a.vl", R"(include "b.vl". include "../main.vl". input a(x: int).)");
  write("lib/b.vl", R"(include "a.vl". input b(x: int).)");
  Sources sources =
      read_sources(write("main.vl", R"(include "lib/a.vl". include "./lib/b.vl". a(1). b(2).)"));
  fs::remove_all(folder_ / "lib");
  EXPECT_EQ(sources.size(), 3);
  EXPECT_TRUE(check_program(std::move(sources), all_functions(), {})->find("b"));
}

TEST_F(Includes, ReportErrorsInTheirOwnFile) {
  write("lib/a.vl", "\ninput a(x: itn).");
  const fs::path main = write("main.vl", R"(include "lib/a.vl".)");
  EXPECT_THAT(error_from([&] { check_program(read_sources(main), all_functions(), {}); }),
              HasSubstr("lib/a.vl:2:12"));
  EXPECT_THAT(error_from([&] { read_sources(write("x.vl", R"(include "lib".)")); }),
              HasSubstr("is not a file"));
  EXPECT_THAT(error_from([&] { read_sources(folder_); }), HasSubstr("cannot read"));
}

TEST_F(Includes, NestOnlySoDeep) {
  for (int i = 0; i < 70; ++i)
    write(fmt::format("{}.vl", i), fmt::format("include \"{}.vl\".", i + 1));
  EXPECT_THAT(error_from([&] { read_sources(folder_ / "0.vl"); }),
              HasSubstr("nest deeper than 64"));
}

TEST(Library, HoldsEachFileOfItsFolder) {
  const fs::path folder = fs::path(VARVE_SOURCE_DIR) / "engine";
  EXPECT_EQ(standard_library().size(), programs_in("engine").size());
  for (const auto& [name, text] : standard_library()) {
    const Sources sources = read_sources("test.vl", fmt::format("include \"{}\".", name), "/");
    EXPECT_EQ(sources.at(1).text, contents_of(folder / name));
  }
}

}  // namespace
}  // namespace varve
