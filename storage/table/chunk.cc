#include "storage/table/chunk.h"

#include "storage/base/assert.h"
#include "storage/base/sizes.h"
#include "storage/column/packing.h"

namespace varve {
namespace {

constexpr std::size_t kMaxChunkRows = 4096;
constexpr std::size_t kChunkBlobBytes = 256 << 10;

ChunkHeader take_header(std::string_view& in) {
  ChunkHeader header;
  header.count = static_cast<std::size_t>(decode_int(in));
  header.times.first = decode_int(in);
  header.times.last = wrapping_sum(header.times.first, decode_int(in));
  if (header.count == 0 || header.count > kMaxChunkRows || header.times.empty()) {
    throw_damaged("a chunk has an impossible header");
  }
  return header;
}

/// Calls `visit(slot, type)` in the order in which the columns are stored.
template <typename Visit>
void for_each_column(const Table& table, const Visit& visit) {
  static const Type kCount{Kind::Int, "int"};
  for (const std::uint32_t slot : table.order) visit(slot, table.schema->slot_type(slot));
  if (table.count_slot) visit(*table.count_slot, &kCount);
}

std::size_t rows_within_byte_limit(const Table& table, const Word* rows, std::size_t count) {
  const std::size_t width = table.schema->width();
  Slots blob_slots;
  for (const std::uint32_t slot : table.order) {
    if (!table.schema->slot_type(slot)->blob()) continue;
    Word common_bits = 1;
    for (std::size_t i = 0; i < count; ++i) common_bits &= rows[i * width + slot];
    if (!is_inline(common_bits)) blob_slots.push_back(slot);
  }
  std::size_t bytes = 0;
  for (std::size_t i = 0; i < count && !blob_slots.empty(); ++i) {
    for (const std::uint32_t slot : blob_slots) {
      const Word& value = rows[i * width + slot];
      const bool repeats = i > 0 && value == rows[(i - 1) * width + slot];
      if (!is_inline(value) && value != kNull && !repeats) bytes += blob_bytes(value).size();
    }
    if (bytes > kChunkBlobBytes) return i + 1;
  }
  return count;
}

}  // namespace

ChunkHeader read_chunk_header(std::string_view chunk) { return take_header(chunk); }

std::size_t chunk_capacity(const Table& table) {
  return table.order[0] == 0 ? sizes.chunk : sizes.keyed_chunk;
}

bool is_small_chunk(const Table& table, const ChunkHeader& header, std::size_t bytes) {
  return header.count <= std::max<std::size_t>(1, chunk_capacity(table) / 8) && bytes < (16 << 10);
}

std::size_t cut_chunk(const Table& table, const Word* rows, std::size_t count) {
  // Even shares leave no small chunk at the end.
  const std::size_t chunks = (count - 1) / chunk_capacity(table) + 1;
  const std::size_t most = rows_within_byte_limit(table, rows, (count - 1) / chunks + 1);
  if (most == count || table.order[0] != 0) return most;
  // A cut between two times spares a reader of whole time points the next chunk.
  const std::size_t width = table.schema->width();
  const std::size_t whole_times = rows_before(rows, most, width, rows[most * width]);
  return 2 * whole_times > most ? whole_times : most;
}

std::string encode_chunk(const Table& table, const Word* rows, std::size_t count) {
  VARVE_ASSERT(count > 0 && count <= kMaxChunkRows);
  const std::size_t width = table.schema->width();
  TimeRange times{rows[0], rows[(count - 1) * width]};
  if (table.order[0] != 0) {
    for (std::size_t i = 0; i < count; ++i)
      times = times | TimeRange{rows[i * width], rows[i * width]};
  }
  std::string out;
  encode_int(static_cast<Word>(count), out);
  encode_int(times.first, out);
  encode_int(wrapping_difference(times.last, times.first), out);

  const auto values = std::make_unique_for_overwrite<Word[]>(count);
  std::string column;
  for_each_column(table, [&](std::uint32_t slot, const Type* type) {
    for (std::size_t i = 0; i < count; ++i) values[i] = rows[i * width + slot];
    column.clear();
    encode_column(type, {values.get(), count}, column);
    put_sized(column, out);
  });
  out.shrink_to_fit();
  return out;
}

ChunkReader::ChunkReader(const Table& table, std::string chunk)
    : table_(table), chunk_(std::move(chunk)) {
  std::string_view in = chunk_;
  header_ = take_header(in);
  columns_.reserve(table.order.size() + 1);
  for_each_column(table, [&](std::uint32_t slot, const Type* type) {
    if (slot == 0) time_column_ = columns_.size();
    columns_.push_back({slot, type, take_sized(in)});
  });
}

ColumnReader& ChunkReader::column(std::size_t number) {
  Column& column = columns_[number];
  return column.reader ? *column.reader
                       : column.reader.emplace(column.type, column.bytes, header_.count);
}

const Word* ChunkReader::numbers(std::uint32_t slot) {
  return column(std::ranges::find(table_.order, slot) - table_.order.begin()).numbers();
}

std::string ChunkReader::encoded(std::size_t row) {
  std::string bytes;
  for (std::size_t i = 0; i < table_.order.size(); ++i) column(i).encode_value(row, bytes);
  return bytes;
}

bool ChunkReader::has(std::size_t row, const Slots& slots, std::string_view encoding) {
  scratch_.clear();
  for (const std::uint32_t slot : slots) {
    column(std::ranges::find(table_.order, slot) - table_.order.begin())
        .encode_value(row, scratch_);
    if (!encoding.starts_with(scratch_)) return false;
  }
  return true;
}

RowRange ChunkReader::around(std::uint32_t slot, Word value, RowRange among) {
  if (among.empty()) return among;
  column(std::ranges::find(table_.order, slot) - table_.order.begin())
      .narrow_to(value, among.first, among.end);
  return among;
}

bool ChunkReader::is_below(std::size_t row, std::string_view bound) {
  for (std::size_t i = 0; i < table_.order.size() && !bound.empty(); ++i) {
    scratch_.clear();
    column(i).encode_value(row, scratch_);
    if (const int order = scratch_.compare(bound.substr(0, scratch_.size()))) return order < 0;
    bound.remove_prefix(scratch_.size());
  }
  return !bound.empty();
}

std::size_t ChunkReader::lower_bound(std::string_view bound, RowRange among) {
  while (!among.empty()) {
    const std::size_t middle = among.first + among.size() / 2;
    is_below(middle, bound) ? among.first = middle + 1 : among.end = middle;
  }
  return among.first;
}

RowRange ChunkReader::within(TimeRange times, RowRange among) {
  if (among.empty() || (times & header_.times) == header_.times) return among;
  if (times.first > header_.times.last) return {among.end, among.end};
  if (times.last < header_.times.first) return {among.first, among.first};
  const Word* stored = column(time_column_).numbers() + among.first;
  const std::size_t skipped = rows_before(stored, among.size(), 1, times.first);
  const std::size_t taken = rows_through(stored + skipped, among.size() - skipped, 1, times.last);
  return {among.first + skipped, among.first + skipped + taken};
}

void ChunkReader::read(RowRange rows, SlotMask slots, Pool& pool, Word* out) {
  VARVE_ASSERT(rows.first <= rows.end && rows.end <= header_.count);
  for (std::size_t i = 0; i < columns_.size() && !rows.empty(); ++i) {
    const std::uint32_t slot = columns_[i].slot;
    if (slot != 0 && slot != table_.count_slot && (slots & slot_bit(slot)) == 0) continue;
    column(i).read(rows.first, rows.end, pool, out + slot, table_.schema->width());
  }
}

void ChunkReader::append(RowRange rows, SlotMask slots, Pool& pool, Rows& out) {
  const std::size_t start = out.size();
  slots == kAllSlots&& table_.omitted == 0 ? out.resize_for_overwrite(start + rows.size())
                                           : out.resize(start + rows.size());
  read(rows, slots, pool, out[start]);
}

}  // namespace varve
