#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string_view>

namespace varve {

/// One library's decompression of one frame, which gzip calls a member, and bzip2 and xz a stream.
class Decoder {
 public:
  struct Step {
    std::size_t used = 0;  ///< Of the input. Nothing past the frame's end is used.
    std::size_t made = 0;
    bool ends_frame = false;
    std::string_view fault;  ///< Why the frame cannot be read, if it cannot.
  };

  Decoder() = default;
  Decoder(const Decoder&) = delete;
  Decoder& operator=(const Decoder&) = delete;
  virtual ~Decoder() = default;

  virtual Step decode(std::string_view in, std::span<char> out) = 0;
  /// Prepares for another frame, once one has ended.
  virtual void reset() {}
};

struct Codec {
  std::string_view name;
  std::unique_ptr<Decoder> (*make_decoder)();
  /// A file that expands more times than this is taken for a decompression bomb.
  std::uint64_t most_expansion;
};

/// That of gzip, lz4 and zip. The other codecs have a higher one.
inline constexpr std::uint64_t kMostExpansion = 500;
/// This many bytes are enough to tell a frame's codec.
inline constexpr std::size_t kSignatureBytes = 10;

/// Null if `start` begins no frame.
const Codec* codec_of(std::string_view start);

}  // namespace varve
