#include <sqlite3.h>
#include <unistd.h>
#include <zlib.h>
#include <zstd.h>

#include <variant>
#include "storage/ingest/follow/follower.h"
#include "storage/ingest/suggest/suggest.h"
#include "storage/value/encoding.h"
#include "tests/unit/ingest/fixture.h"

namespace varve {
namespace {

using testing::EndsWith;
using testing::HasSubstr;
using testing::StartsWith;

TEST_F(IngestTest, LargeAndCompressedFilesReadAlike) {
  declare("n:int s:text");
  std::string csv = "n,s\r\n";
  std::string expected;
  for (int i = 0; i < 40'000; ++i) {
    const std::string text = std::string(i % 23, 'x') + "é€";
    csv += std::to_string(i) + ",\"" + text + "\"\"\n\"\r\n";
    expected += (i == 0 ? "" : "; ") + std::to_string(i) + ", \"" + text + "\\\"\\n\"";
  }
  EXPECT_TRUE(load(write(csv)) == expected);
  EXPECT_THAT(load(write(csv + "x,y")), HasSubstr("line 80002,"));

  std::string zstd;
  const std::string gzip = folder + "/data.gz";
  for (const std::string& part : {csv.substr(0, 1001), csv.substr(1001)}) {
    std::string frame(ZSTD_compressBound(part.size()), '\0');
    zstd.append(frame, 0, ZSTD_compress(frame.data(), frame.size(), part.data(), part.size(), 1));
    gzFile file = gzopen(gzip.c_str(), "ab1");
    gzwrite(file, part.data(), part.size());
    gzclose(file);
  }
  for (const std::string& packed : {zstd, read(gzip)}) {
    EXPECT_TRUE(load(write(packed)) == expected);
    EXPECT_THAT(load(write(packed.substr(0, packed.size() - 3))), HasSubstr("cut short"));
  }
}

TEST_F(IngestTest, APipeSettlesDayAgainstMonth) {
  declare("at:time");
  int ends[2];
  ASSERT_EQ(pipe(ends), 0);
  const std::string_view text = "at\n01/02/2024\n13/02/2024\n";
  ASSERT_EQ(::write(ends[1], text.data(), text.size()), std::ssize(text));
  close(ends[1]);
  const int saved = dup(STDIN_FILENO);
  dup2(ends[0], STDIN_FILENO);
  EXPECT_EQ(load("-"), "@2024-02-01T00:00:00; @2024-02-13T00:00:00");
  dup2(saved, STDIN_FILENO);
  close(saved);
  close(ends[0]);
}

TEST_F(IngestTest, SqliteTables) {
  const std::string path = folder + "/data.db";
  sqlite3* database = nullptr;
  sqlite3_open(path.c_str(), &database);
  sqlite3_exec(database,
               "CREATE TABLE a(At, x, s); CREATE TABLE b(at, x, s);"
               "INSERT INTO a VALUES ('2024-01-02', 0.1 + 0.2, ''), (1710428940, 2, NULL);"
               "INSERT INTO b VALUES (0, 'x', '')",
               nullptr, nullptr, nullptr);
  sqlite3_close(database);
  declare("at:time x:float s:text?");
  EXPECT_EQ(load(path, {.table = "a"}),
            R"(@2024-01-02T00:00:00, 0.30000000000000004, ""; @2024-03-14T15:09:00, 2.0, null)");
  EXPECT_THAT(load(path, {.table = "b"}), HasSubstr("row 1, column x"));
  EXPECT_THAT(load(path), HasSubstr("\"a\", \"b\" with --table"));
}

TEST_F(IngestTest, RejectsAreSharedInertAndNeverAnInput) {
  declare("n:int");
  const InputOptions options{.rejects = folder + "/rejects.csv"};
  const std::vector<Input> inputs = {{"p", write("n\n=1+1\n2\n", "a"), options},
                                     {"p", write("n\n3\n4,5\n", "b"), options}};
  for (int attempt = 0; attempt < 2; ++attempt) {
    prepare_inputs(inputs);
    EXPECT_EQ(load(inputs[0].file, options) + load(inputs[1].file, options), "23");
    EXPECT_EQ(totals.skipped, 1);
  }
  const std::string rejects = read(options.rejects);
  EXPECT_EQ(std::ranges::count(rejects, '\n'), 3);
  EXPECT_THAT(rejects, HasSubstr(R"(/a",2,"column n: ""=1+1"" is not an int","'=1+1")"));
  EXPECT_THAT(load(options.rejects, options), HasSubstr("also an input"));
  EXPECT_THAT(load(inputs[0].file, {.rejects = inputs[1].file}), HasSubstr("not a file of rej"));
  EXPECT_EQ(read(inputs[1].file), "n\n3\n4,5\n");
}

TEST_F(IngestTest, FollowingGoesThroughRotation) {
  declare("n:int s:text");
  const Input input{"p", folder + "/log"};
  Store store(StoreOptions{});
  Follower follower({input}, schema, store);
  const auto poll = [&] { return collect([&](auto& sink) { return follower.poll(sink, store); }); };
  const auto append = [&](const std::string& text, const std::string& name = "log") {
    write(text, name, std::ios::app);
    return poll();
  };
  EXPECT_EQ(poll(), "");
  EXPECT_EQ(append("n,"), "");
  EXPECT_EQ(append("s\n1,a\n2,\"b\n"), R"(1, "a")");
  EXPECT_EQ(append("c\"\n3,\xc3"), R"(2, "b\nc")");
  std::filesystem::rename(input.file, folder + "/old");
  EXPECT_EQ(append(""), "");
  EXPECT_EQ(append("\xa9\n", "old"), R"(3, "é")");
  EXPECT_EQ(append("s,n\nd,4\n"), R"(4, "d")");
  write("truncated and longer,5\nf,6", "log");
  EXPECT_EQ(poll(), R"(5, "truncated and longer")");
  write("g,7\n", "log");
  EXPECT_THAT(poll(), HasSubstr("truncated in the middle"));
}

TEST_F(IngestTest, FollowingWaitsForWholeRecordsInEveryFormat) {
  declare("n:int");
  struct Growth {
    std::string content;
    InputOptions options;
  };
  const Growth cases[] = {{"Title\nn\r\n12\r\n34\r\n"},
                          {"{\"n\": 12}\n{\"n\": 34}\n"},
                          {"// model 1\np(12).\np(34).\n"},
                          {std::string("\xff\xfen\0\n\0001\0002\0\n\0003\0004\0\n\0", 18)},
                          {"12\n34\n", {.pattern = "(?P<n>.*)"}}};
  for (const auto& [content, options] : cases) {
    const Input input{"p", write(""), options};
    Store store(StoreOptions{});
    Follower follower({input}, schema, store);
    std::string rows;
    for (const char byte : content) {
      write({byte}, "data", std::ios::app);
      const std::string row = collect([&](auto& sink) { return follower.poll(sink, store); });
      if (!row.empty()) rows += row + ";";
    }
    EXPECT_EQ(rows, "12;34;") << content;
  }
}

/// These bytes are in users' databases.
TEST_F(IngestTest, StoredPositionsKeepTheirMeaning) {
  declare("n:int row:int");
  const Input input{"p", write("n\n1\n2\n"), {.row_number = "row"}};
  const auto note = [](std::initializer_list<std::variant<Word, std::string>> parts) {
    std::string bytes;
    for (const auto& part : parts) {
      part.index() == 0 ? encode_int(std::get<0>(part), bytes)
                        : put_sized(std::get<1>(part), bytes);
    }
    return bytes;
  };
  constexpr Word kChecksumOfFirstRow = 0x6751FC53;
  const std::string& log = input.file;
  Store store(StoreOptions{});
  const std::string prefix = keys::positions_prefix("p");
  store.put(prefix + 'f' + log + std::string("\0\x80", 2),
            note({1,     log, log, 0,   0, 1,  4, 3, 1, 2, 2, kChecksumOfFirstRow,
                  "csv", ',', 1,   "n", 0, "", 0, 0, 0}));
  store.put(prefix + 'l' + log, note({1, 1, "csv", ',', 1, "n", 0, "", "", 3, 41, 7, 0}));
  Follower follower({input}, schema, store);
  EXPECT_EQ(collect([&](auto& sink) { return follower.poll(sink, store); }), "2, 42");
}

TEST_F(IngestTest, SuggestionsFitTheWholeFile) {
  const auto suggested = [&](const std::string& content) -> std::string {
    try {
      const std::string text = suggest_declaration({"", write(content, "Trips.log")}, {});
      return text.substr(0, text.find("// varve load"));
    } catch (const Error& error) {
      return error.what();
    }
  };
  EXPECT_EQ(
      suggested("Zip,Fare ($),When,ok,id\n01234,1,1/2/2024,yes,12345678901234567890\n"
                "10115,2.5,13/2/2024,,1\n"),
      "time timestamp.\ninput trips(when: time, zip: text, fare: float, ok: bool?, id: text).\n");
  EXPECT_EQ(suggested("{\"a\":{\"b\":1}}\n{\"a\":{\"b\":2},\"c\":[\"x\"]}\n"),
            "input trips(a_b: int, a: text, c: list<text>?).\n");
  EXPECT_EQ(suggested("q(1, \"a\", {2}, 5m).\n"),
            "time timestamp.\n"
            "input q(column_1: int, column_2: text, column_3: set<int>, column_4: duration).\n");
  EXPECT_EQ(suggested("a,A ,b,b\n1,2,3,4\n"), "input trips(a: int).\n");
  const InputOptions mapped{.map = {"at=D+T"}, .row_number = "i"};
  EXPECT_THAT(suggest_declaration({"p", write("n,D,T\n1.0,2024-01-02,10:00\n"), mapped}, {}),
              testing::AllOf(StartsWith("time timestamp.\ninput p(at: time, n: float, i: int).\n"),
                             EndsWith(" --map at=D+T --row-number i\n")));
  EXPECT_THAT(suggested("at,n\n1/2/2024,1\n"), HasSubstr("--date-order"));
  EXPECT_THAT(suggested("Mar  4 01:02:03 h cron[7]: a\n"), HasSubstr("--year"));
  EXPECT_EQ(suggested("1,2\n3,4\n"), "input trips(column_1: int, column_2: int).\n");
}

class SharedData : public IngestTest {
 protected:
  void SetUp() override {
    const char* shared = std::getenv("VARVE_SHARED");
    data = std::string(shared != nullptr ? shared : VARVE_SOURCE_DIR "/../shared") + "/data/";
    if (!std::filesystem::exists(data)) GTEST_SKIP() << data << " is absent";
  }

  std::string data;
};

TEST_F(SharedData, CsvSpectrumEqualsItsJson) {
  const std::pair<std::string, std::string> files[] = {
      {"comma_in_quotes", "first:text last:text address:text city:text zip:text"},
      {"empty", "a:text b:text c:text"},
      {"empty_crlf", "a:text b:text c:text"},
      {"escaped_quotes", "a:text b:text"},
      {"json", "key:text val:text"},
      {"newlines", "a:text b:text c:text"},
      {"newlines_crlf", "a:text b:text c:text"},
      {"quotes_and_newlines", "a:text b:text"},
      {"simple", "a:text b:text c:text"},
      {"simple_crlf", "a:text b:text c:text"},
      {"utf8", "a:text b:text c:text"}};
  for (const auto& [name, columns] : files) {
    declare(columns);
    const std::string stem = data + "csv-spectrum/" + name;
    EXPECT_THAT(load(stem + ".csv"), testing::AllOf(StartsWith("\""), load(stem + ".json")))
        << name;
  }
}

TEST_F(SharedData, LogsLoadWhole) {
  declare("at:time pid:int");
  EXPECT_THAT(load(data + "loghub/OpenSSH_2k.log", {.pattern = "syslog", .year = 2017}),
              StartsWith("@2017-12-10T06:55:46, 24200;"));
  EXPECT_EQ(totals.rows, 2000);
  EXPECT_THAT(load(data + "loghub/OpenStack_2k.log_structured.csv", {.map = {"at=Date+Time"}}),
              StartsWith("@2017-05-16T00:00:00.008, 25746;"));
  EXPECT_EQ(totals.rows, 2000);
  declare("at:time message:text");
  EXPECT_THAT(load(data + "loghub/Apache_2k.log",
                   {.pattern = R"(^\[(?P<at>.*?)\] \[\w+\] (?P<message>.*)$)"}),
              testing::AllOf(StartsWith("@2005-12-04T04:47:44"), EndsWith("state 6\"")));
  EXPECT_EQ(totals.rows, 2000);
  declare("at:time trip:duration lon:float total:float");
  InputOptions taxi{.columns = std::vector<std::string>(17, "_")};
  taxi.columns[2] = "at";
  taxi.columns[4] = "trip";
  taxi.columns[6] = "lon";
  taxi.columns[16] = "total";
  EXPECT_THAT(load(data + "taxi-debs2015.csv", taxi),
              StartsWith("@2013-01-01T00:00:00, 2m, -73.956528, 4.5;"));
  EXPECT_EQ(totals.rows, 10'004);
}

}  // namespace
}  // namespace varve
