#include <fmt/format.h>

#include "storage/ingest/follow/follower.h"
#include "storage/ingest/formats/readers.h"
#include "tests/unit/ingest/fixture.h"

/// What a reader learns from one line for the next must outlast a block's end and a restart.
namespace varve {
namespace {

class Resuming : public IngestTest {
 protected:
  /// Follows the file as it grows by `step` bytes, each time in a new process.
  std::string follow_with_restarts(const std::string& content, std::size_t step,
                                   const InputOptions& options = {}) {
    const Input input{"p", write(""), options};
    Store store(StoreOptions{});
    std::string rows;
    for (std::size_t at = 0; at < content.size(); at += step) {
      write(content.substr(at, step), "data", std::ios::app);
      Follower follower({input}, schema, store);
      const std::string more = collect([&](auto& sink) { return follower.poll(sink, store); });
      if (!more.empty()) rows += (rows.empty() ? "" : "; ") + more;
    }
    return rows;
  }

  void expect_same_in_blocks(const std::string& content, const std::string& expected) {
    const Input input{"p", write(content)};
    ThreadPool pool(3);
    for (ThreadPool* threads : {static_cast<ThreadPool*>(nullptr), &pool}) {
      const std::string rows = collect([&](IngestSink sink) {
        sink.batch_bytes = 3000;
        sink.threads = threads;
        return ingest(input, schema, sink);
      });
      EXPECT_TRUE(rows == expected) << rows.substr(0, 200);
    }
  }

  /// The first cells of the records of a growing JSON file, from `offset` on. It leaves `offset`
  /// and `state` as a bookmark would have them.
  std::string read_on(const std::string& content, std::uint64_t& offset, std::string& state) {
    class Growing : public ByteSource {
     public:
      explicit Growing(std::string_view bytes) : bytes_(bytes) {}
      std::size_t read(char* out, std::size_t size) override {
        const std::size_t count = bytes_.copy(out, size);
        bytes_.remove_prefix(count);
        return count;
      }

     private:
      std::string_view bytes_;
    };
    const InputOptions options;
    const Mapping mapping(schema, options);
    TextStream text(std::make_unique<Growing>(content), "data", options);
    text.advance_to(offset, 1);
    text.overdue = true;
    const auto reader = read_json(text, mapping, state);
    std::string cells;
    for (Record record; reader->next(record);) {
      for (const Cell& cell : record.cells) cells += fmt::format("{} ", cell.text);
    }
    offset = text.offset();
    state = reader->state();
    return cells;
  }
};

TEST_F(Resuming, KeepsTheUnitOfAColumn) {
  declare("at:time");
  const std::string open_end = "; @9999-12-31T23:59:59";
  EXPECT_EQ(follow_with_restarts("at\n1743674400000\n253402300799000\n", 1,
                                 {.max_ahead = std::chrono::years(10'000)}),
            "@2025-04-03T10:00:00" + open_end);
  std::string content = "at\n";
  std::string expected;
  for (int row = 0; row < 2000; ++row) {
    content += row == 700 ? "1743674400000\n" : "253402300799000\n";
    expected += row == 700 ? "; @2025-04-03T10:00:00" : open_end;
  }
  expect_same_in_blocks(content, expected.substr(2));
}

TEST_F(Resuming, JoinsThePiecesOfContainersLines) {
  declare("log:text");
  for (const bool is_cri : {true, false}) {
    const auto line = [&](const char* stream, bool ends, int n) {
      return is_cri ? fmt::format("2025-03-04T10:00:00Z {} {} {}\n", stream, ends ? 'F' : 'P', n)
                    : fmt::format(R"({{"log":"{}{}","stream":"{}","time":"x"}}{})", n,
                                  ends ? "\\n" : "", stream, '\n');
    };
    std::string content;
    std::string expected;
    for (int n = 0; n < 300; ++n) {
      content += line("stdout", false, n) + line("stderr", true, n) + line("stdout", true, 0);
      expected += fmt::format(R"(; "{0}0{1}"; "{0}{1}")", n, is_cri ? "" : "\\n");
      if (n == 1) {
        EXPECT_EQ(follow_with_restarts(content, 7), expected.substr(2));
      }
    }
    expect_same_in_blocks(content, expected.substr(2));
  }
}

TEST_F(Resuming, KeepsTheDialect) {
  declare("a:text n:int");
  EXPECT_EQ(follow_with_restarts("a=x, n=1\na=y, n=2\n", 1), R"("x", 1; "y", 2)");
  const std::string document = R"({"r":[{"s":[{"n":1},{"n":2}]}],"a":"x"})"
                               "\n";
  EXPECT_EQ(follow_with_restarts(document + document, 3, {.records = "r.s"}),
            R"("x", 1; "x", 2; "x", 1; "x", 2)");
}

TEST_F(Resuming, GoesOnWithinWrappers) {
  using namespace std::string_literals;
  declare("n:int a:text? key:text?");
  const std::string document = R"({"a":"x","r":{"k":{"s":[{"n":1},{"n":2}]},"l":{"s":[{"n":3}]}}})";
  std::uint64_t offset = 0;
  std::string state = "a\0r.*.s"s;
  std::string cells;
  for (std::size_t size = 4; size <= document.size(); ++size)
    cells += read_on(document.substr(0, size), offset, state);
  EXPECT_EQ(cells, "1 x k 2 x k 3 x l ");
  EXPECT_EQ(state, "a\0r.*.s"s);

  // This state is in users' databases: after an object of an array that lies two objects deep.
  state = "}\2h.r";
  offset = 0;
  EXPECT_EQ(read_on(R"(,{"n":4}]}} {"h":{"r":[{"n":5}]}})", offset, state), "4   5   ");

  offset = 0;
  EXPECT_EQ(read_on(R"({"h":{"r":[{"n":6})", offset, state), "6   ");
  EXPECT_THROW(read_on(R"({"h":{"r":[{"n":6}]},"a":"late"})", offset, state), LineFault);
}

}  // namespace
}  // namespace varve
