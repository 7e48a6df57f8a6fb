#include <fmt/format.h>

#include <algorithm>

#include "storage/base/assert.h"
#include "storage/ingest/stream/buffer.h"
#include "storage/ingest/stream/codecs.h"
#include "storage/ingest/stream/source.h"

namespace varve {
namespace {

/// A compressed file is a row of frames, each of any codec, with perhaps zeros after each. Every
/// byte must belong to one of those.
class Decompressor : public ByteSource {
 public:
  Decompressor(std::unique_ptr<ByteSource> source, std::string label)
      : in_(std::move(source), 1 << 16), label_(std::move(label)) {}

  std::size_t read(char* out, std::size_t size) override {
    if (!started_ && !start()) return 0;
    const std::size_t count = codec_ == nullptr ? in_.read(out, size) : unpack(out, size);
    ended_ = count == 0 && in_.ended();
    if (ended_ && inside_frame_) fail("it is cut short");
    return count;
  }

  bool seek(std::uint64_t offset) override {
    return started_ && codec_ == nullptr && in_.seek(offset);
  }

 private:
  bool start() {
    if (!in_.fill_signature()) return false;
    started_ = true;
    codec_ = codec_of(in_.data());
    return true;
  }

  std::size_t unpack(char* out, std::size_t size) {
    VARVE_ASSERT(size > 0);  // Or the loop would never end.
    while (inside_frame_ || begin_frame()) {
      // Some libraries take repeated calls that can do nothing for a fault, and a growing file may
      // be polled any number of times.
      if (!holds_output_ && in_.data().empty()) {
        if (!in_.fill()) return 0;
        continue;
      }
      const Decoder::Step step = decoder_->decode(in_.data(), {out, size});
      if (!step.fault.empty()) fail(step.fault);
      in_.consume(step.used);
      inside_frame_ = !step.ends_frame;
      holds_output_ = inside_frame_ && step.made == size;
      if (step.made > 0) return step.made;
    }
    return 0;
  }

  /// False if no frame follows, for now or for ever.
  bool begin_frame() {
    do {
      // Tapes, `dd` and archivers fill a file's last block with zeros. No frame begins with one.
      in_.consume(std::min(in_.data().find_first_not_of('\0'), in_.data().size()));
    } while (in_.data().size() < kSignatureBytes && in_.fill());
    const Codec* const next = codec_of(in_.data());
    if (next == nullptr) {
      if (in_.data().empty() || (in_.data().size() < kSignatureBytes && !in_.ended())) return false;
      fail("it goes on with bytes that are damaged, cut short or not compressed");
    }
    if (decoder_ && next == codec_) {
      decoder_->reset();
    } else {
      decoder_ = next->make_decoder();
    }
    codec_ = next;
    inside_frame_ = true;
    return true;
  }

  [[noreturn]] void fail(std::string_view cause) const {
    throw DecodeFault(label_,
                      fmt::format("cannot decompress this {} file: {}", codec_->name, cause));
  }

  TextBuffer in_;
  std::string label_;
  bool started_ = false;
  const Codec* codec_ = nullptr;  // Of the latest frame. Null if the file is not compressed.
  std::unique_ptr<Decoder> decoder_;
  bool inside_frame_ = false;
  bool holds_output_ = false;  // The last call ran out of room, so it may have more to give.
};

}  // namespace

std::unique_ptr<ByteSource> decompress(std::unique_ptr<ByteSource> source, std::string label) {
  return std::make_unique<Decompressor>(std::move(source), std::move(label));
}

}  // namespace varve
