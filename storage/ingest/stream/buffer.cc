#include "storage/ingest/stream/buffer.h"

#include <cstring>

namespace varve {

TextBuffer::TextBuffer(std::unique_ptr<ByteSource> source, std::size_t capacity)
    : source_(std::move(source)), bytes_(capacity + kPadding, '\n') {
  VARVE_ASSERT(capacity > 0);  // Or doubling would never make room.
}

bool TextBuffer::fill() {
  if (ended()) return false;
  std::memmove(bytes_.data(), bytes_.data() + begin_, end_ - begin_);
  end_ -= begin_;
  begin_ = 0;
  if (end_ + kPadding == bytes_.size()) bytes_.resize(2 * end_ + kPadding);
  const std::size_t before = end_;
  // Filling it whole keeps the rescans of a long record few, however small a pipe's pieces are.
  while (end_ + kPadding < bytes_.size()) {
    const std::size_t count = source_->read(bytes_.data() + end_, bytes_.size() - kPadding - end_);
    if (count == 0) break;
    end_ += count;
    VARVE_ASSERT(end_ + kPadding <= bytes_.size());
  }
  bytes_[end_] = '\n';
  return end_ > before || ended();
}

bool TextBuffer::fill_signature() {
  if (data().size() < 4) fill();
  return data().size() >= 4 || data().ends_with('\n') || ended();
}

std::size_t TextBuffer::read(char* out, std::size_t size) {
  if (begin_ == end_) return ended() ? 0 : source_->read(out, size);
  const std::size_t count = data().copy(out, size);
  consume(count);
  return count;
}

}  // namespace varve
