#include "storage/ingest/stream/buffer.h"
#include "storage/base/assert.h"

#include <algorithm>
#include <bit>
#include <cstring>
#include <utility>

namespace varve {

TextBuffer::TextBuffer(std::unique_ptr<ByteSource> source, std::size_t capacity)
    : source_(std::move(source)), ended_(source_->ended()) {
  make_room(capacity);
}

void TextBuffer::make_room(std::size_t capacity) {
  if (capacity > capacity_ || !memory_) {
    const std::size_t rounded = std::bit_ceil(capacity);
    auto larger = std::make_unique_for_overwrite<char[]>(rounded + kPadding);
    std::ranges::copy(data_, larger.get());
    memory_ = std::move(larger);
    capacity_ = rounded;
  } else if (data_.data() != memory_.get()) {
    std::memmove(memory_.get(), data_.data(), data_.size());
  }
  set_size(data_.size());
}

void TextBuffer::set_size(std::size_t size) {
  VARVE_ASSERT(size <= capacity_);
  data_ = {memory_.get(), size};
  std::memset(memory_.get() + size, '\n', kPadding);
}

std::size_t TextBuffer::read_more(std::size_t size) {
  const std::size_t count = source_->read(memory_.get() + data_.size(), size);
  set_size(data_.size() + count);
  ended_ = source_->ended();
  return count;
}

bool TextBuffer::fill() {
  if (ended_ || !source_) return false;
  const std::size_t before = data_.size();
  make_room(before + 1);
  // Filling it whole keeps the rescans of a long record few, however small a pipe's pieces are.
  while (data_.size() < capacity_ && read_more(capacity_ - data_.size()) > 0) {
  }
  return data_.size() > before || ended_;
}

bool TextBuffer::fill_signature() {
  if (data().size() < 4) fill();
  return data().size() >= 4 || data().find('\n') != std::string_view::npos || ended();
}

void TextBuffer::fill_to(std::size_t size, std::size_t piece) {
  if (ended_ || data_.size() >= size) return;
  make_room(size + piece);
  while (!ended_ && data_.size() < size) read_more(piece);
}

std::size_t TextBuffer::read(char* out, std::size_t size) {
  if (data_.empty() && !ended_) {
    const std::size_t count = source_->read(out, size);
    ended_ = source_->ended();
    return count;
  }
  const std::size_t count = data_.copy(out, size);
  consume(count);
  return count;
}

bool TextBuffer::seek(std::uint64_t offset) {
  if (ended_ || !source_->seek(offset)) return false;
  set_size(0);
  return true;
}

void TextBuffer::append(std::string_view bytes) {
  make_room(data_.size() + bytes.size());
  std::ranges::copy(bytes, memory_.get() + data_.size());
  set_size(data_.size() + bytes.size());
}

void TextBuffer::take_from(TextBuffer& other, std::size_t size) {
  VARVE_ASSERT(!source_ && memory_ && other.memory_ && size <= other.data_.size());
  const std::string_view rest = other.data_.substr(size);
  if (data_.empty() && size > rest.size() && other.data_.data() == other.memory_.get()) {
    append(rest);
    std::swap(memory_, other.memory_);
    std::swap(capacity_, other.capacity_);
    other.set_size(rest.size());
    set_size(size);
  } else {
    append(other.data_.substr(0, size));
    other.consume(size);
  }
  ended_ = other.ended_ && rest.empty();
}

}  // namespace varve
