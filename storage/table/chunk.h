#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "storage/column/column.h"
#include "storage/table/table.h"

namespace varve {

/// A chunk holds consecutive rows of a table, of any number of keys, column by column. It needs
/// nothing but its Table to be read.
///
///   count, earliest time, latest time - earliest time      ints (encoding.h)
///   for each slot in Table::order, then the count slot     its size, and the column (column.h)
struct ChunkHeader {
  std::size_t count = 0;
  TimeRange times;
};
ChunkHeader read_chunk_header(std::string_view chunk);

/// In rows. A chunk also ends once it has some hundred kilobytes of blobs.
std::size_t chunk_capacity(const Table& table);

/// Whether a chunk is worth rewriting to join it with its neighbour.
bool is_small_chunk(const Table& table, const ChunkHeader& header, std::size_t bytes);

/// How many of these sorted rows the next chunk takes.
std::size_t cut_chunk(const Table& table, const Word* rows, std::size_t count);

/// The rows are sorted and distinct.
std::string encode_chunk(const Table& table, const Word* rows, std::size_t count);

/// Rows by their numbers, from `first` up to but not including `end`.
struct RowRange {
  std::size_t first = 0;
  std::size_t end = 0;

  std::size_t size() const { return end - first; }
  bool empty() const { return first == end; }
};

/// Opens each column when it is first needed. Malformed bytes throw Error::Kind::Database.
class ChunkReader {
 public:
  /// The table must outlive the reader.
  ChunkReader(const Table& table, std::string chunk);
  ChunkReader(const ChunkReader&) = delete;

  const ChunkHeader& header() const { return header_; }
  RowRange all() const { return {0, header_.count}; }
  const std::string& bytes() const { return chunk_; }

  Word time(std::size_t row) { return column(time_column_).numbers()[row]; }
  /// Of a slot that is neither a blob nor an optional.
  const Word* numbers(std::uint32_t slot);
  /// As Table::encode_in_order.
  std::string encoded(std::size_t row);
  /// Whether the row's values in those slots have that encoding.
  bool has(std::size_t row, const Slots& slots, std::string_view encoding);

  /// A part of `among` that has all its rows with that value in the slot.
  RowRange around(std::uint32_t slot, Word value, RowRange among);
  /// The first row of `among` whose encoding is not below `bound`, or its end.
  std::size_t lower_bound(std::string_view bound, RowRange among);
  /// The part of `among`, which must ascend in time, that lies in those times.
  RowRange within(TimeRange times, RowRange among);

  /// Writes rows of the predicate's width. It always reads the time and the count slot.
  void read(RowRange rows, SlotMask slots, Pool& pool, Word* out);
  void append(RowRange rows, SlotMask slots, Pool& pool, Rows& out);

 private:
  struct Column {
    std::uint32_t slot;
    const Type* type;
    std::string_view bytes;
    std::optional<ColumnReader> reader;
  };
  ColumnReader& column(std::size_t number);
  bool is_below(std::size_t row, std::string_view bound);

  const Table& table_;
  std::string chunk_;
  ChunkHeader header_;
  std::vector<Column> columns_;
  std::size_t time_column_ = 0;
  std::string scratch_;
};

}  // namespace varve
