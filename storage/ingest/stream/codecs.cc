#include "storage/ingest/stream/codecs.h"

#define ZLIB_CONST
#include <bzlib.h>
#include <lz4frame.h>
#include <lzma.h>
#include <zlib.h>
#include <zstd.h>
#include <zstd_errors.h>

#include <new>

namespace varve {
namespace {

constexpr std::string_view kDamaged = "it is damaged";

class GzipDecoder : public Decoder {
 public:
  GzipDecoder() {
    if (inflateInit2(&stream_, 16 + MAX_WBITS) != Z_OK) throw std::bad_alloc();
  }
  ~GzipDecoder() override { inflateEnd(&stream_); }

  void reset() override { inflateReset(&stream_); }

  Step decode(std::string_view in, std::span<char> out) override {
    stream_.next_in = reinterpret_cast<const Bytef*>(in.data());
    stream_.avail_in = in.size();
    stream_.next_out = reinterpret_cast<Bytef*>(out.data());
    stream_.avail_out = out.size();
    const int status = inflate(&stream_, Z_NO_FLUSH);
    if (status != Z_OK && status != Z_STREAM_END && status != Z_BUF_ERROR)
      return {.fault = stream_.msg != nullptr ? stream_.msg : kDamaged};
    return {in.size() - stream_.avail_in, out.size() - stream_.avail_out, status == Z_STREAM_END};
  }

 private:
  z_stream stream_{};
};

class ZstdDecoder : public Decoder {
 public:
  ZstdDecoder() {
    if (stream_ == nullptr) throw std::bad_alloc();
  }
  ~ZstdDecoder() override { ZSTD_freeDStream(stream_); }

  Step decode(std::string_view in, std::span<char> out) override {
    ZSTD_inBuffer input{in.data(), in.size(), 0};
    ZSTD_outBuffer output{out.data(), out.size(), 0};
    const std::size_t status = ZSTD_decompressStream(stream_, &output, &input);
    if (ZSTD_getErrorCode(status) == ZSTD_error_frameParameter_windowTooLarge) {
      return {.fault =
                  "it needs a window of more than 128 MiB; unpack it with `zstd -d --long=31`"};
    }
    if (ZSTD_isError(status) != 0) return {.fault = ZSTD_getErrorName(status)};
    return {input.pos, output.pos, status == 0};
  }

 private:
  ZSTD_DStream* stream_ = ZSTD_createDStream();
};

class Bzip2Decoder : public Decoder {
 public:
  Bzip2Decoder() { begin(); }
  ~Bzip2Decoder() override { BZ2_bzDecompressEnd(&stream_); }

  void reset() override {
    BZ2_bzDecompressEnd(&stream_);
    begin();
  }

  Step decode(std::string_view in, std::span<char> out) override {
    stream_.next_in = const_cast<char*>(in.data());
    stream_.avail_in = in.size();
    stream_.next_out = out.data();
    stream_.avail_out = out.size();
    const int status = BZ2_bzDecompress(&stream_);
    if (status == BZ_MEM_ERROR) throw std::bad_alloc();
    if (status != BZ_OK && status != BZ_STREAM_END) return {.fault = kDamaged};
    return {in.size() - stream_.avail_in, out.size() - stream_.avail_out, status == BZ_STREAM_END};
  }

 private:
  void begin() {
    if (BZ2_bzDecompressInit(&stream_, 0, 0) != BZ_OK) throw std::bad_alloc();
  }

  bz_stream stream_{};
};

class XzDecoder : public Decoder {
 public:
  XzDecoder() { begin(); }
  ~XzDecoder() override { lzma_end(&stream_); }

  void reset() override { begin(); }

  Step decode(std::string_view in, std::span<char> out) override {
    stream_.next_in = reinterpret_cast<const std::uint8_t*>(in.data());
    stream_.avail_in = in.size();
    stream_.next_out = reinterpret_cast<std::uint8_t*>(out.data());
    stream_.avail_out = out.size();
    const lzma_ret status = lzma_code(&stream_, LZMA_RUN);
    if (status == LZMA_MEM_ERROR) throw std::bad_alloc();
    if (status != LZMA_OK && status != LZMA_STREAM_END && status != LZMA_BUF_ERROR)
      return {.fault = kDamaged};
    return {in.size() - stream_.avail_in, out.size() - stream_.avail_out,
            status == LZMA_STREAM_END};
  }

 private:
  void begin() {
    if (lzma_stream_decoder(&stream_, UINT64_MAX, 0) != LZMA_OK) throw std::bad_alloc();
  }

  lzma_stream stream_{};
};

class Lz4Decoder : public Decoder {
 public:
  Lz4Decoder() {
    if (LZ4F_isError(LZ4F_createDecompressionContext(&context_, LZ4F_VERSION)) != 0)
      throw std::bad_alloc();
  }
  ~Lz4Decoder() override { LZ4F_freeDecompressionContext(context_); }

  Step decode(std::string_view in, std::span<char> out) override {
    Step step{in.size(), out.size()};
    const std::size_t status =
        LZ4F_decompress(context_, out.data(), &step.made, in.data(), &step.used, nullptr);
    if (LZ4F_isError(status) != 0) return {.fault = kDamaged};
    step.ends_frame = status == 0;
    return step;
  }

 private:
  LZ4F_dctx* context_ = nullptr;
};

template <typename Made>
std::unique_ptr<Decoder> new_decoder() {
  return std::make_unique<Made>();
}

// Each limit on expansion lies above the most repetitive of logs. These are the ratios of a stack
// trace that recurs, of one error written 10,000 times a second, and of a file of zeros:
//
//            trace    error     zeros
//   gzip       129      293     1,027
//   lz4         91      252       254
//   xz         899    5,725     6,191
//   zstd       668    9,342    29,962
//   bzip2      303    3,386   160,000
constexpr Codec kGzip{"gzip", new_decoder<GzipDecoder>, kMostExpansion};
constexpr Codec kLz4{"lz4", new_decoder<Lz4Decoder>, kMostExpansion};
constexpr Codec kXz{"xz", new_decoder<XzDecoder>, 6'000};
constexpr Codec kZstd{"zstd", new_decoder<ZstdDecoder>, 10'000};
constexpr Codec kBzip2{"bzip2", new_decoder<Bzip2Decoder>, 10'000};

}  // namespace

const Codec* codec_of(std::string_view start) {
  if (start.starts_with("\x1f\x8b")) return &kGzip;
  if (start.starts_with("\x04\x22\x4d\x18")) return &kLz4;
  if (start.starts_with("\xfd\x37zXZ")) return &kXz;
  // zstd and lz4 share their skippable frames, so either decoder passes over them.
  const bool is_skippable =
      start.size() >= 4 && (start[0] & 0xf0) == 0x50 && start.substr(1, 3) == "\x2a\x4d\x18";
  if (is_skippable || start.starts_with("\x28\xb5\x2f\xfd")) return &kZstd;
  // A text may begin with "BZh" too, but not with the mark of a block or of the end after it.
  const std::string_view mark = start.size() < kSignatureBytes ? "" : start.substr(4, 6);
  if (start.starts_with("BZh") && (mark == "1AY&SY" || mark == "\x17rE8P\x90")) return &kBzip2;
  return nullptr;
}

}  // namespace varve
