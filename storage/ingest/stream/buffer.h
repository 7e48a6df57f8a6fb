#pragma once

#include <memory>
#include <string_view>
#include <vector>

#include "storage/base/assert.h"
#include "storage/ingest/stream/source.h"

namespace varve {

/// A window on the unread bytes of a source.
class TextBuffer {
 public:
  /// After data() come a line feed and more readable bytes, this many in all, so that scanners
  /// can read whole words and need no bounds check.
  static constexpr std::size_t kPadding = 64;

  TextBuffer(std::unique_ptr<ByteSource> source, std::size_t capacity);

  std::string_view data() const { return {bytes_.data() + begin_, end_ - begin_}; }
  void consume(std::size_t count) {
    VARVE_ASSERT(count <= end_ - begin_);
    begin_ += count;
  }
  /// Whether data() is all that there will ever be.
  bool ended() const { return source_->ended(); }

  /// Reads what is available, doubling the window if it is full. Invalidates views of data().
  /// Returns whether there is news: more bytes, or the end.
  bool fill();
  /// Fills until data() is enough to tell the file's signature. False if it is not yet.
  bool fill_signature();
  /// Hands over what is buffered, and after that reads straight from the source.
  std::size_t read(char* out, std::size_t size);

 private:
  std::unique_ptr<ByteSource> source_;
  std::vector<char> bytes_;
  std::size_t begin_ = 0;
  std::size_t end_ = 0;
};

}  // namespace varve
