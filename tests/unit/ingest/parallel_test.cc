#include <fmt/format.h>
#include <zlib.h>

#include <random>
#include <thread>

#include "storage/ingest/formats/csv_scanner.h"
#include "storage/ingest/formats/dialect.h"
#include "storage/ingest/load/loader.h"
#include "tests/unit/ingest/fixture.h"

namespace varve {
namespace {

/// A random text file. Each oddity is absent from most files and frequent in some, so that blocks
/// with it lie among blocks without.
class RandomFile {
 public:
  static constexpr const char* kColumns = "at:time n:int x:float? s:text row:int";

  explicit RandomFile(unsigned seed) : random_(seed) {
    options.row_number = "row";
    if (one_in(2)) options.on_error = InputOptions::OnError::Skip;
    if (one_in(4)) options.nulls = {"NA"};
    if (one_in(3)) options.decimal = decimal_;
    if (dates_ == Dates::Yearless) options.year = 2020;
    if (dates_ == Dates::Local) {
      options.timezone = "Europe/Berlin";
      options.ambiguous_time = pick({"", "later", "ordered"});
    }
    if (format_ == Format::Pattern)
      options.pattern = R"((?P<at>.*)\|(?P<n>.*)\|(?P<x>.*)\|(?P<s>.*))";
    if (format_ == Format::Csv) content = header();
    for (row_ = 0; row_ < rows_; ++row_) content += line();
    if (one_in(3)) content.erase(content.size() - ending_.size());
  }

  std::string content;
  InputOptions options;

 private:
  enum class Format { Csv, Json, Pattern };
  enum class Dates { Iso, DayFirst, Yearless, Local };

  int below(int bound) { return static_cast<int>(random_() % bound); }
  bool one_in(int count) { return count > 0 && below(count) == 0; }
  int rarity() { return std::array{0, 0, 0, 200, 40, 3}[below(6)]; }
  std::string pick(std::initializer_list<const char*> all) {
    return all.begin()[below(all.size())];
  }

  std::string header() const { return fmt::format("at{0}n{0}x{0}s{1}", delimiter_, ending_); }

  std::string time() {
    const int minute = below(60);
    switch (dates_) {
      case Dates::Iso: return fmt::format("2024-03-{:02}T10:{:02}:07.5", 1 + row_ / 50, minute);
      case Dates::DayFirst: return fmt::format("{}/02/2024", 1 + below(row_ < turn_ ? 12 : 28));
      case Dates::Yearless:
        return std::array{"Nov", "Dec", "Jan"}[3 * row_ / rows_] + std::string(" 3 10:00:00");
      default:  // Twice through the hour that Berlin repeats.
        return fmt::format("2024-10-27 02:{:02}:00", row_ * 120 / rows_ % 60);
    }
  }

  std::string number() {
    if (one_in(10)) return options.nulls.empty() ? "" : "NA";
    if (row_ < turn_) return one_in(doubts_) ? "1,234" : std::to_string(below(1000));
    return fmt::format("{}{}5", below(100), decimal_);
  }

  std::string text() {
    if (one_in(long_texts_)) return std::string(below(2000), 'y');
    if (format_ == Format::Csv && one_in(odd_texts_)) {
      // Some look like rows, or like the end of one, to a reader that begins within them.
      return pick({"a\nb", "a\r\nb\rc\n", "\n\n", "say \"hi\"\n", ",", "\"",
                   "x\n2024-01-01,1,2,inner\n2024-01-01,3,4,inner\n"});
    }
    return pick({"", "short", "naïve café", "a rather longer text"}) + std::to_string(below(50));
  }

  std::string csv_cell(const std::string& text) {
    if (text.find_first_of(delimiter_ + "\"\r\n") == std::string::npos && !one_in(8)) return text;
    std::string quoted = "\"";
    for (const char c : text) quoted.append(c == '"' ? 2 : 1, c);
    return quoted + '"';
  }

  /// `_x` stands for `x` only if that has not been seen yet.
  std::string key() {
    if (row_ < turn_) return "other";
    return (turn_ > 0 && row_ > turn_ + 30) || one_in(spellings_) ? "_x" : "x";
  }

  std::string line() {
    if (one_in(blanks_)) return pick({"", " ", ",,,"}) + ending_;
    if (format_ == Format::Csv && one_in(headers_)) return header();
    if (one_in(junk_))
      return pick({"junk", "a,\"open", "\"a\"b,1,2,3", "caf\xe9", "{\"n\":"}) + ending_;
    const std::string at = time();
    const std::string n = one_in(bad_cells_) ? "many" : std::to_string(below(20'000) - 10'000);
    const std::string x = number();
    const std::string s = text();
    if (format_ == Format::Pattern) return fmt::format("{}|{}|{}|{}{}", at, n, x, s, ending_);
    if (format_ == Format::Json) {
      return fmt::format(R"({{"at":"{}","n":"{}","{}":"{}","s":"{}"}}{})", at, n, key(), x, s,
                         ending_);
    }
    const std::array cells{at, n, csv_cell(x), csv_cell(s)};
    return fmt::format("{}{}", fmt::join(cells, delimiter_), ending_);
  }

  std::mt19937 random_;
  Format format_ = std::array{Format::Csv, Format::Csv, Format::Json, Format::Pattern}[below(4)];
  Dates dates_ = one_in(2) ? Dates::Iso : static_cast<Dates>(below(4));
  std::string delimiter_ = pick({",", ",", ";", "\t"});
  std::string decimal_ = pick({".", ".", ","});
  std::string ending_ = pick({"\n", "\r\n"});
  int rows_ = 1 + below(400);
  int turn_ = one_in(2) ? 0 : below(rows_ + 20);  // The first row that may show the conventions.
  int row_ = 0;
  int doubts_ = rarity();
  int long_texts_ = rarity();
  int odd_texts_ = one_in(2) ? 2 : rarity();
  int blanks_ = rarity();
  int headers_ = rarity();
  int junk_ = rarity();
  int bad_cells_ = rarity();
  int spellings_ = rarity();
};

class ParallelReading : public IngestTest {
 protected:
  /// All that a user sees of a reading: its rows and totals or its error, and its rejects.
  std::string outcome(const Input& input,
                      const std::function<IngestTotals(const IngestSink&)>& reading) {
    prepare_inputs({&input, 1});
    totals = {};
    const std::string rows = collect(reading);
    return fmt::format("{}\n{} rows, {} skipped\n{}", rows, totals.rows, totals.skipped,
                       input.options.rejects.empty() ? "" : read(input.options.rejects));
  }

  std::string in_blocks(const Input& input, std::size_t batch_bytes, ThreadPool* threads) {
    return outcome(input, [&](IngestSink sink) {
      sink.batch_bytes = batch_bytes;
      sink.threads = threads;
      return ingest(input, schema, sink);
    });
  }

  /// With no blocks at all.
  std::string in_one_piece(const Input& input) {
    return outcome(input, [&](const IngestSink& sink) {
      Loader loader(input, schema);
      TextStream text(decompress(open_file(input.file, {}), input.file), input.file, input.options);
      const std::optional<Dialect> dialect = recognise(text, input.options, loader.mapping());
      if (!dialect) return IngestTotals();
      const auto reader = make_reader(text, input.options, loader.mapping(), *dialect);
      loader.bind(*reader, input.file);
      loader.drain(*reader, sink);
      loader.settle(sink);
      return loader.flush(sink);
    });
  }

  static std::string numbered_rows(int count) {
    std::string content = "n,s\n";
    for (int n = 0; n < count; ++n) content += fmt::format("{0},the text of row {0}\n", n);
    return content;
  }

  ThreadPool threads{3};
};

TEST_F(ParallelReading, AgreesWithSerialReadingOnRandomFiles) {
  unsigned first = 0;
  unsigned factor = 1;
  if (const char* seeds = std::getenv("VARVE_SEEDS")) {
    char colon = 0;
    std::istringstream(seeds) >> first >> colon >> factor;
  }
  declare(RandomFile::kColumns);
  unsigned loaded = 0;
  for (unsigned seed = first; seed < first + 400 * factor; ++seed) {
    SCOPED_TRACE(fmt::format("seed {}", seed));
    const RandomFile file(seed);
    Input input{"p", write(file.content), file.options};
    if (seed % 3 == 0) input.options.rejects = folder + "/rejects.csv";
    const std::string expected = in_one_piece(input);
    loaded += expected.starts_with('!') ? 0 : 1;
    const std::size_t batch_bytes = std::size_t{200} << seed % 7;
    ASSERT_EQ(in_blocks(input, batch_bytes, &threads), expected);
    ASSERT_EQ(in_blocks(input, batch_bytes, nullptr), expected);
  }
  EXPECT_GT(loaded, 200 * factor);
}

TEST_F(ParallelReading, HandsOverBoundedBatchesOnTheCallingThread) {
  declare("n:int s:text");
  constexpr std::size_t kBatchBytes = 64 << 10;
  Word next = 0;
  std::size_t batches = 0;
  const auto on_caller = [caller = std::this_thread::get_id()](auto...) {
    EXPECT_EQ(std::this_thread::get_id(), caller);
  };
  const auto accept = [&](const Batch& batch) {
    on_caller();
    ++batches;
    EXPECT_LT(batch.rows.memory() + batch.pool.memory(), 2 * kBatchBytes);
    for (std::size_t i = 0; i < batch.rows.size(); ++i) ASSERT_EQ(batch.rows[i][1], next++);
  };
  ingest({"p", write(numbered_rows(50'000))}, schema, {kBatchBytes, accept, on_caller, &threads});
  EXPECT_EQ(next, 50'000);
  EXPECT_LT(batches, 150);
}

TEST_F(ParallelReading, CanBeCancelledWithBlocksUnderWay) {
  declare("n:int s:text");
  const Input input{"p", write(numbered_rows(50'000))};
  const auto cancel = [](std::uint64_t done, std::uint64_t total) {
    if (done > total / 2) throw Error(Error::Kind::Interrupted, "cancelled");
  };
  EXPECT_EQ(collect([&](const IngestSink& sink) {
              return ingest(input, schema, {sink.batch_bytes, sink.accept, cancel, &threads});
            }),
            "!cancelled");
}

TEST_F(ParallelReading, ReportsABadRowBeforeDamageFurtherDown) {
  declare("n:int s:text");
  const std::string path = folder + "/data.gz";
  const std::string content = numbered_rows(20'000) + "bad,row\n" + numbered_rows(300);
  gzFile file = gzopen(path.c_str(), "w");
  gzwrite(file, content.data(), content.size());
  gzclose(file);
  std::filesystem::resize_file(path, std::filesystem::file_size(path) - 10);

  Input input{"p", path};
  EXPECT_THAT(in_blocks(input, 1 << 16, &threads), testing::HasSubstr("line 20002, column n"));
  input.options.rejects = folder + "/rejects.csv";
  const std::string serial = in_blocks(input, 1 << 16, nullptr);
  EXPECT_THAT(serial, testing::AllOf(testing::StartsWith("!"), testing::HasSubstr("bad,row")));
  EXPECT_EQ(in_blocks(input, 1 << 16, &threads), serial);
}

TEST_F(ParallelReading, GivesEqualTextsOfABatchEqualWords) {
  declare("s:text");
  std::string content = "s\n";
  for (const std::size_t size : {1, 2, 6, 7, 8, 9, 32, 33, 100, 20'000, 40'000}) {
    content += fmt::format("{0}\n\"{0}\"\n", std::string(size, 'a'));
  }
  const auto accept = [](Batch batch) {
    for (std::size_t i = 0; i < batch.rows.size(); ++i) {
      EXPECT_EQ(batch.pool.intern(blob_bytes(batch.rows[i][1])), batch.rows[i][1]);
    }
  };
  EXPECT_EQ(ingest({"p", write(content)}, schema, {.accept = accept}).rows, 22);
}

TEST(CsvBlocks, EndOutsideQuotes) {
  const auto block = [](std::string_view text) {
    return text.substr(0, CsvScanner({','}).likely_end(text));
  };
  EXPECT_EQ(block("1,a\n2,b\n3,"), "1,a\n2,b\n");
  EXPECT_EQ(block("1,a\n2,\"b\nc\"\n3,"), "1,a\n2,\"b\nc\"\n");
  EXPECT_EQ(block("1,a\n2,\"b\n\"\"c\"\"\nd"), "1,a\n");
  EXPECT_EQ(block("1,a\n\"b\nc\",\"\"\"d\ne"), "1,a\n");
  EXPECT_EQ(block("1,a\n2,5\" disk\n3"), "1,a\n2,5\" disk\n");
  EXPECT_EQ(block("1,a"), "");
}

}  // namespace
}  // namespace varve
