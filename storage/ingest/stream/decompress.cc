#define ZLIB_CONST
#include <fmt/format.h>
#include <zlib.h>
#include <zstd.h>

#include <algorithm>

#include "storage/base/assert.h"
#include "storage/ingest/stream/archive.h"
#include "storage/ingest/stream/buffer.h"
#include "storage/ingest/stream/source.h"
#include "varve/error.h"

namespace varve {
namespace {

/// Of zstd. pzstd begins a file with one.
bool is_skippable_frame(std::string_view start) {
  return start.size() >= 4 && (start[0] & 0xf0) == 0x50 && start.substr(1, 3) == "\x2a\x4d\x18";
}

class Decompressor : public ByteSource {
 public:
  Decompressor(std::unique_ptr<ByteSource> source, std::string label)
      : in_(std::move(source), 1 << 16), label_(std::move(label)) {}
  ~Decompressor() override {
    if (codec_ == Codec::Gzip) inflateEnd(&gzip_);
    ZSTD_freeDStream(zstd_);
  }

  std::size_t read(char* out, std::size_t size) override {
    if (codec_ == Codec::Unknown && !choose_codec()) return 0;
    if (other_) {
      const std::size_t count = other_->read(out, size);
      ended_ = other_->ended();
      return count;
    }
    const std::size_t count = codec_ == Codec::None ? in_.read(out, size) : unpack(out, size);
    ended_ = count == 0 && in_.ended();
    if (ended_ && inside_frame_) fail("it is cut short");
    return count;
  }

  bool seek(std::uint64_t offset) override { return codec_ == Codec::None && in_.seek(offset); }

 private:
  enum class Codec { Unknown, None, Gzip, Zstd, Other };

  bool choose_codec() {
    if (!in_.fill_signature()) return false;
    const std::string_view start = in_.data();
    codec_ = Codec::None;
    if (start.starts_with("\x1f\x8b")) {
      if (inflateInit2(&gzip_, 16 + MAX_WBITS) != Z_OK) throw std::bad_alloc();
      codec_ = Codec::Gzip;
    } else if (start.starts_with("\x28\xb5\x2f\xfd") || is_skippable_frame(start)) {
      zstd_ = ZSTD_createDStream();
      if (zstd_ == nullptr) throw std::bad_alloc();
      codec_ = Codec::Zstd;
    } else if (needs_libarchive(start)) {
      other_ = expand(in_, label_);
      codec_ = Codec::Other;
    }
    return true;
  }

  std::size_t unpack(char* out, std::size_t size) {
    VARVE_ASSERT(size > 0);  // Or the loop would never end.
    while (true) {
      if (!inside_frame_) skip_padding();
      // zstd takes repeated calls that can do nothing for a fault, and a growing file may be
      // polled any number of times.
      if (holds_output_ || !in_.data().empty()) {
        const std::size_t count = codec_ == Codec::Gzip ? gunzip(out, size) : unzstd(out, size);
        holds_output_ = inside_frame_ && count == size;
        if (count > 0) return count;
      }
      if (in_.data().empty() && !in_.fill()) return 0;
    }
  }

  /// Tapes, `dd` and archivers fill a file's last block with zeros. No frame begins with one.
  void skip_padding() {
    in_.consume(std::min(in_.data().find_first_not_of('\0'), in_.data().size()));
  }

  std::size_t gunzip(char* out, std::size_t size) {
    gzip_.next_in = reinterpret_cast<const Bytef*>(in_.data().data());
    gzip_.avail_in = in_.data().size();
    gzip_.next_out = reinterpret_cast<Bytef*>(out);
    gzip_.avail_out = size;
    const int status = inflate(&gzip_, Z_NO_FLUSH);
    if (status != Z_OK && status != Z_STREAM_END && status != Z_BUF_ERROR) {
      fail(gzip_.msg != nullptr ? gzip_.msg : "it is damaged");
    }
    in_.consume(in_.data().size() - gzip_.avail_in);
    inside_frame_ = status != Z_STREAM_END;
    if (!inside_frame_) inflateReset(&gzip_);  // Another member may follow.
    return size - gzip_.avail_out;
  }

  std::size_t unzstd(char* out, std::size_t size) {
    ZSTD_inBuffer input{in_.data().data(), in_.data().size(), 0};
    ZSTD_outBuffer output{out, size, 0};
    const std::size_t status = ZSTD_decompressStream(zstd_, &output, &input);
    if (ZSTD_isError(status) != 0) fail(ZSTD_getErrorName(status));
    in_.consume(input.pos);
    inside_frame_ = status != 0;
    return output.pos;
  }

  [[noreturn]] void fail(std::string_view cause) const {
    throw DecodeFault(label_, fmt::format("cannot decompress this {} file: {}",
                                          codec_ == Codec::Gzip ? "gzip" : "zstd", cause));
  }

  TextBuffer in_;
  std::string label_;
  Codec codec_ = Codec::Unknown;
  bool inside_frame_ = false;
  bool holds_output_ = false;  // The last call ran out of room, so it may have more to give.
  std::unique_ptr<ByteSource> other_;  // Reads from in_.
  z_stream gzip_{};
  ZSTD_DStream* zstd_ = nullptr;
};

}  // namespace

std::unique_ptr<ByteSource> decompress(std::unique_ptr<ByteSource> source, std::string label) {
  return std::make_unique<Decompressor>(std::move(source), std::move(label));
}

}  // namespace varve
