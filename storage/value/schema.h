#pragma once

#include <algorithm>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "storage/value/pool.h"
#include "storage/value/type.h"

namespace varve {

struct Column {
  std::string name;
  const Type* type = nullptr;
};

/// The columns of a predicate, and how one of its facts lies in memory: as a row of words whose
/// first slot is its time. A static predicate's rows have a 0 there and its columns after it, so
/// that storage and evaluation have one case to handle.
struct Schema {
  std::string name;
  std::vector<Column> columns;
  bool timed = false;
  /// It is declared with no column. It has one all the same, `holds`, which is always true.
  bool nullary = false;
  /// The column of an input that numbers the rows of one file which are equal in all the others.
  std::optional<std::size_t> copy{};

  /// How many arguments its atoms have.
  std::size_t arity() const { return nullary ? 0 : columns.size(); }
  std::size_t width() const { return slot(columns.size()); }
  std::size_t slot(std::size_t column) const { return timed ? column : column + 1; }
  const Type* slot_type(std::size_t slot) const;
};

/// Bit n is slot n. The last bit stands for all slots from 63 on.
using SlotMask = std::uint64_t;
inline constexpr SlotMask kAllSlots = ~SlotMask{0};
inline SlotMask slot_bit(std::size_t slot) {
  return SlotMask{1} << std::min<std::size_t>(slot, 63);
}

/// Rows of one width, end to end.
class Rows {
 public:
  Rows() = default;
  explicit Rows(std::size_t width) : width_(width) {}

  std::size_t width() const { return width_; }
  std::size_t size() const { return words_.size() / width_; }
  bool empty() const { return words_.empty(); }
  std::size_t memory() const { return words_.capacity() * sizeof(Word); }

  const Word* operator[](std::size_t row) const { return words_.data() + row * width_; }
  Word* operator[](std::size_t row) { return words_.data() + row * width_; }
  const Word* back() const { return words_.data() + words_.size() - width_; }

  /// `rows` must not point into this object.
  void append(const Word* rows, std::size_t count) {
    const std::size_t end = words_.size();
    words_.resize(end + count * width_);
    std::copy_n(rows, count * width_, words_.data() + end);
  }
  /// Word by word: a wide copy of a row that was just written would stall on those stores.
  void append(const Word* row) {
    for (std::size_t slot = 0; slot < width_; ++slot) words_.push_back(row[slot]);
  }
  void resize(std::size_t rows) { words_.resize(rows * width_, 0); }
  /// New rows hold anything.
  void resize_for_overwrite(std::size_t rows) { words_.resize(rows * width_); }
  void reserve(std::size_t rows) { words_.reserve(rows * width_); }
  void clear() { words_.clear(); }
  /// Keeps the memory.
  void reset(std::size_t width) {
    clear();
    width_ = width;
  }

 private:
  /// Leaves a word uninitialised unless it is given a value.
  template <typename T>
  struct Allocator : std::allocator<T> {
    using std::allocator<T>::allocator;
    static void construct(T* /*place*/) {}
  };

  std::size_t width_ = 1;
  std::vector<Word, Allocator<Word>> words_;
};

/// Rows with the pool that their words belong to, so that a batch can move to another thread.
struct Batch {
  Pool pool;
  Rows rows;
};

/// A row as the encodings of its slots. Encoded rows need no pool and sort by time first.
std::string encode_row(const Schema& schema, const Word* row);
void decode_row(const Schema& schema, std::string_view bytes, Pool& pool, Word* row);

/// The encodings of some slots of an encoded row, in that order and end to end.
std::string encoded_slots(const Schema& schema, std::string_view row,
                          std::span<const std::uint32_t> slots);
/// Orders rows as their encodings. The rows may be of different pools.
int compare_rows(const Schema& schema, const Word* a, const Word* b);

}  // namespace varve
