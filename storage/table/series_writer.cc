#include "storage/table/series_writer.h"

#include <utility>

#include "storage/base/assert.h"

namespace varve {
namespace {

constexpr std::size_t kBufferedBlobBytes = 4 << 20;

}  // namespace

SeriesWriter::SeriesWriter(const Table& table, Output output)
    : table_(table), output_(std::move(output)), rows_(table.schema->width()) {
  for (std::size_t slot = 1; slot < rows_.width(); ++slot) {
    if (table.schema->slot_type(slot)->blob() && std::ranges::count(table.key, slot) == 0) {
      blob_slots_.push_back(slot);
    }
  }
}

void SeriesWriter::start(std::string_view series) {
  series_ = series;
  last_chunk_.reset();
}

void SeriesWriter::add(const Word* row) {
  rows_.append(row);
  const std::size_t count = rows_.size();
  for (const std::size_t slot : blob_slots_) {
    if (is_inline(row[slot]) || row[slot] == kNull) continue;
    rows_[count - 1][slot] = pool_.intern(blob_bytes(row[slot]));
  }
  if (count >= 8 * chunk_capacity(table_) || pool_.memory() > pool_limit_ + kBufferedBlobBytes) {
    write(true);
  }
}

void SeriesWriter::add_chunk(std::string chunk) {
  write(false);
  emit(std::move(chunk));
}

void SeriesWriter::write(bool keep_last_chunk) {
  if (rows_.empty()) return;
  std::size_t done = 0;
  for (const std::size_t count = rows_.size(); done < count;) {
    const std::size_t taken = cut_chunk(table_, rows_[done], count - done);
    // Rows to come may belong to the last time point, so where that one is cut is not known yet.
    if (keep_last_chunk && done + taken == count) break;
    std::string chunk;
    encode_chunk(table_, rows_[done], taken, chunk);
    emit(std::move(chunk));
    done += taken;
  }
  const Pool old_pool = std::exchange(pool_, {});
  Rows rest(rows_.width());
  rest.append(rows_[done], rows_.size() - done);
  for (std::size_t i = 0; i < rest.size(); ++i) {
    for (const std::size_t slot : blob_slots_) {
      rest[i][slot] = copy_to(pool_, table_.schema->slot_type(slot), rest[i][slot]);
    }
  }
  rows_ = std::move(rest);
  pool_limit_ = pool_.memory();
}

void SeriesWriter::emit(std::string chunk) {
  const TimeRange times = read_chunk_header(chunk).times;
  // Chunks ascend and do not overlap, except that a large time point goes on in further parts.
  const bool is_further_part = last_chunk_ == TimeRange{times.first, times.first};
  VARVE_ASSERT(!last_chunk_ || is_further_part || last_chunk_->last < times.first);
  part_ = is_further_part ? part_ + 1 : 0;
  last_chunk_ = times;
  output_(keys::chunk(series_, times.first, part_), std::move(chunk));
}

}  // namespace varve
