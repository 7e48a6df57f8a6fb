#pragma once

#include <memory>
#include <string_view>

#include "storage/base/assert.h"
#include "storage/ingest/stream/source.h"

namespace varve {

/// A window on the unread bytes of a source. One with no source is a *block*, which holds only the
/// bytes that it is given.
class TextBuffer {
 public:
  /// After data() come a line feed and more readable bytes, this many in all, so that scanners
  /// can read whole words and need no bounds check.
  static constexpr std::size_t kPadding = 64;

  /// An empty block.
  TextBuffer() { make_room(0); }
  TextBuffer(std::unique_ptr<ByteSource> source, std::size_t capacity);

  std::string_view data() const { return data_; }
  void consume(std::size_t count) {
    VARVE_ASSERT(count <= data_.size());
    data_.remove_prefix(count);
  }
  /// Whether data() is all that there will ever be.
  bool ended() const { return ended_; }

  /// Reads what is available, doubling the window if it is full. Invalidates views of data().
  /// Returns whether there is news: more bytes, or the end.
  bool fill();
  /// Fills until data() is enough to tell the file's signature. False if it is not yet.
  bool fill_signature();
  /// Waits for `size` bytes or the end. It always asks the source for `piece` bytes, so what has
  /// been read when the source fails does not depend on `size`.
  void fill_to(std::size_t size, std::size_t piece);
  /// Hands over what is buffered, and after that reads straight from the source.
  std::size_t read(char* out, std::size_t size);

  /// As ByteSource::seek. If it can, the window is emptied.
  bool seek(std::uint64_t offset);

  /// Moves the first `size` bytes of `other` behind those of this block. If this is empty and they
  /// are the greater part, the two trade their memory and only the rest is copied.
  void take_from(TextBuffer& other, std::size_t size);
  /// A block of the same bytes, only for reading, that is valid while this one is left alone.
  TextBuffer borrow() const { return {data_, ended_}; }

 private:
  TextBuffer(std::string_view data, bool ended) : data_(data), ended_(ended) {}

  /// Moves data() to the front of at least `capacity` bytes.
  void make_room(std::size_t capacity);
  std::size_t read_more(std::size_t size);
  void append(std::string_view bytes);
  /// Makes data() the first `size` bytes of the memory, and pads it.
  void set_size(std::size_t size);

  std::unique_ptr<ByteSource> source_;
  std::unique_ptr<char[]> memory_;
  std::size_t capacity_ = 0;  // Without the padding.
  std::string_view data_;
  bool ended_ = false;
};

}  // namespace varve
