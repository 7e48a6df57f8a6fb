#pragma once

#include <memory>
#include <span>
#include <string>
#include <string_view>

#include "storage/column/dictionary.h"
#include "storage/value/pool.h"
#include "storage/value/type.h"

namespace varve {

/// The values of one column of a chunk, by their type. *Ints* are as in ints.h.
///
///   int, time, duration, bool   ints
///   float                       d; then as ints the values times 10^d, or their bits if d = -1
///   text, host, compound        a dictionary (dictionary.h); each row's number in it, as ints
///   T?                          ints, 1 for each value and 0 for each null; the values as T
///
/// `values` is used as scratch space.
void encode_column(const Type* type, std::span<Word> values, std::string& out);

/// Opening a column unpacks its numbers. A blob is spelt out only if its row is asked for, so that
/// a lookup does not pay for the other keys of its chunk. Malformed bytes throw
/// Error::Kind::Database.
class ColumnReader {
 public:
  /// `bytes` must outlive the reader.
  ColumnReader(const Type* type, std::string_view bytes, std::size_t count);

  /// Of a column that is neither a blob nor an optional.
  const Word* numbers() const { return values_.get(); }
  /// Appends the value's encoding (encoding.h).
  void encode_value(std::size_t row, std::string& out);
  /// Moves `first` and `end` inward over rows that do not have the value, which is of any pool.
  void narrow_to(Word value, std::size_t& first, std::size_t& end);
  /// Writes the values of the rows from `first` up to `end`, `stride` words apart.
  void read(std::size_t first, std::size_t end, Pool& pool, Word* out, std::size_t stride);

 private:
  bool is_null(std::size_t row) const { return present_ && present_[row] == 0; }
  std::string_view checked(std::string_view blob) const;
  void read_blobs(std::size_t first, std::size_t end, Pool& pool, Word* out, std::size_t stride);

  const Type* type_;
  std::unique_ptr<Word[]> present_;  // Of an optional.
  std::unique_ptr<Word[]> values_;   // For each row its number, or its entry in the dictionary.
  Dictionary dictionary_;
};

}  // namespace varve
