#include <zlib.h>
#include <zstd.h>

#include <random>

#include "storage/ingest/follow/follower.h"
#include "tests/unit/ingest/fixture.h"

namespace varve {
namespace {

class Streams : public IngestTest {
 protected:
  std::string gzipped(const std::string& text) const {
    gzFile file = gzopen((folder + "/scratch.gz").c_str(), "wb");
    gzwrite(file, text.data(), text.size());
    gzclose(file);
    return read(folder + "/scratch.gz");
  }

  static std::string zstd_packed(const std::string& text) {
    std::string frame(ZSTD_compressBound(text.size()), '\0');
    frame.resize(ZSTD_compress(frame.data(), frame.size(), text.data(), text.size(), 1));
    return frame;
  }
};

TEST_F(Streams, TheLastLetterIsKeptInEncodingsThatHoldItBack) {
  check({{"s:text", "s\nHanoi", R"("Hanoi")", {.encoding = "windows-1258"}},
         {"s:text", "s\nHue\xec", R"("Hué")", {.encoding = "windows-1258"}},
         {"s:text", "a", R"("a")", {.encoding = "windows-1258", .columns = {"s"}}},
         {"s:text", "s\nHanoi", R"("Hanoi")", {.encoding = "TCVN5712-1"}},
         {"s:text", "s\n\xe0\xe1", "\"\u05d0\u05d1\"", {.encoding = "windows-1255"}}});
}

TEST_F(Streams, ZerosAfterAFrameArePassedOver) {
  declare("n:int");
  for (const bool gzip : {true, false}) {
    const auto pack = [&](const char* text) { return gzip ? gzipped(text) : zstd_packed(text); };
    for (const std::size_t count : {1, 512, 200'000}) {
      const std::string padded = pack("n\n1\n") + std::string(count, '\0');
      EXPECT_EQ(load(write(padded)), "1");
      EXPECT_EQ(load(write(padded + pack("2\n"))), "1; 2");
      EXPECT_THAT(load(write(padded + "2\n3\n4\n")), testing::HasSubstr("cannot decompress"));
    }
  }
}

TEST_F(Streams, ZstdMayBeginWithAnySkippableFrame) {
  declare("n:int");
  EXPECT_EQ(load(write(std::string("\x5e\x2a\x4d\x18\1\0\0\0x", 9) + zstd_packed("n\n1\n"))), "1");
}

TEST_F(Streams, ACompressedFileMayStallAnywhereWhileItIsFollowed) {
  declare("n:int");
  std::mt19937 random(1);
  std::string first = "n\n";
  for (int i = 0; i < 300'000; ++i) first += "1\n";  // Far more comes out than one read takes.
  for (const std::string& packed :
       {gzipped(first) + gzipped("2\n"), zstd_packed(first) + zstd_packed("2\n")}) {
    const Input input{"p", write("")};
    Store store(StoreOptions{});
    Follower follower({input}, schema, store);
    std::uint64_t rows = 0;
    for (std::size_t at = 0, size = 0; at < packed.size(); at += size) {
      size = 1 + random() % 5;
      write(packed.substr(at, size), "data", std::ios::app);
      for (int idle = 0; idle < 20; ++idle)
        rows += follower.poll({.accept = [](const Batch&) {}}, store).rows;
    }
    EXPECT_EQ(rows, 300'001);
  }
}

}  // namespace
}  // namespace varve
