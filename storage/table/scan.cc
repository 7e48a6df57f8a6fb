#include "storage/table/scan.h"

#include <cstring>

namespace varve {
namespace {

using Seek = StoreView::Seek;

/// The first chunk of a series that may hold `time` or anything later.
std::optional<Entry> chunk_from(const StoreView& store, std::string_view series, Word time) {
  const std::string key = keys::chunk(series, time, 0);
  std::optional<Entry> entry = store.chunk(Seek::AtOrBefore, key);
  if (entry && read_chunk_header(entry->value).times.last >= time) return entry;
  return store.chunk(Seek::After, key);
}

}  // namespace

Scan::Scan(FactSource source, const Table& table, const Word* key, const ScanOptions& options)
    : source_(std::move(source)), table_(&table), options_(options), key_(table.encode_key(key)) {
  for (Slice& slice : source_.slices) slice.times = slice.times & options.times;
  std::erase_if(source_.slices, [](const Slice& slice) { return slice.times.empty(); });
  if (!options.backward) std::ranges::reverse(source_.slices);
  if (!source_.patch || options.times.empty()) return;
  options_.slots = kAllSlots;
  const std::span<const Patch::Row> all = source_.patch->added(table, key_);
  added_ = {std::ranges::lower_bound(all, options.times.first, {}, &Patch::Row::time),
            std::ranges::upper_bound(all, options.times.last, {}, &Patch::Row::time)};
}

std::optional<Entry> Scan::first_chunk(const Slice& slice) {
  const std::string series = keys::table_prefix(slice.segment, table_->id) + key_;
  if (!options_.backward) return chunk_from(*source_.store, series, slice.times.first);
  return source_.store->chunk(Seek::AtOrBefore,
                              keys::chunk(series, slice.times.last, keys::kLastPart));
}

std::optional<Entry> Scan::next_chunk() {
  for (; !source_.slices.empty(); source_.slices.pop_back(), position_.clear()) {
    const Slice& slice = source_.slices.back();
    const std::optional<Entry> entry =
        position_.empty()
            ? first_chunk(slice)
            : source_.store->chunk(options_.backward ? Seek::Before : Seek::After, position_);
    if (entry && !(read_chunk_header(entry->value).times & slice.times).empty()) return entry;
  }
  return std::nullopt;
}

void Scan::decode_visible(std::string_view chunk, Pool& pool, Rows& rows) const {
  const std::size_t start = rows.size();
  const std::size_t width = rows.width();
  decode_chunk(*table_, chunk, pool, rows, options_.slots);
  const TimeRange times = source_.slices.back().times;
  const std::size_t skip = rows_before(rows[start], rows.size() - start, width, times.first);
  const std::size_t keep = rows_through(rows[start], rows.size() - start, width, times.last) - skip;
  if (skip > 0) std::memmove(rows[start], rows[start + skip], keep * width * sizeof(Word));
  rows.resize(start + keep);
}

bool Scan::read_stored(Pool& pool, Rows& rows) {
  std::optional<Entry> entry = next_chunk();
  if (!entry) return false;
  const SegmentId segment = source_.slices.back().segment;
  const Word time = read_chunk_header(entry->value).times.first;
  position_ = entry->key;
  const bool has_parts = options_.backward ? !keys::is_first_part(position_)
                                           : read_chunk_header(entry->value).times.last == time;
  if (options_.whole_times && has_parts) {
    const std::string series = keys::table_prefix(segment, table_->id) + key_;
    for (std::uint32_t part = 0;; ++part) {
      const std::string key = keys::chunk(series, time, part);
      entry = source_.store->chunk(Seek::AtOrAfter, key);
      if (!entry || entry->key != key) break;
      if (part == 0 || !options_.backward) position_ = key;
      decode_visible(entry->value, pool, rows);
    }
  } else {
    decode_visible(entry->value, pool, rows);
  }
  std::string_view key = key_;
  for (const std::uint32_t slot : table_->key) {
    const Word value = decode(table_->schema->slot_type(slot), key, pool);
    for (std::size_t i = 0, count = rows.size(); i < count; ++i) rows[i][slot] = value;
  }
  return true;
}

void Scan::apply_patch(bool stored_ended, Pool& pool, Rows& rows) {
  if (rows.empty() && (!stored_ended || added_.empty())) return;
  // The added rows that this batch's times have reached, or with no batch about a chunk of them.
  const std::size_t reach = std::min(added_.size(), chunk_capacity(*table_));
  std::span<const Patch::Row> due = added_;
  if (options_.backward) {
    const Word from = rows.empty() ? due[due.size() - reach].time : rows[0][0];
    due = {std::ranges::lower_bound(due, from, {}, &Patch::Row::time), due.end()};
  } else {
    const Word through = rows.empty() ? due[reach - 1].time : rows.back()[0];
    due = {due.begin(), std::ranges::upper_bound(due, through, {}, &Patch::Row::time)};
  }
  const std::size_t left = added_.size() - due.size();
  added_ = options_.backward ? added_.first(left) : added_.last(left);

  Rows patched(rows.width());
  const auto add_through = [&](Word time) {
    for (; !due.empty() && due.front().time <= time; due = due.subspan(1)) {
      patched.resize(patched.size() + 1);
      decode_row(*table_->schema, due.front().bytes, pool, patched[patched.size() - 1]);
    }
  };
  for (std::size_t i = 0, count = rows.size(); i < count; ++i) {
    add_through(rows[i][0]);
    if (!source_.patch->hides(*table_->schema, rows[i])) patched.append(rows[i]);
  }
  add_through(kMaxTime);
  rows = std::move(patched);
}

bool Scan::next(Pool& pool, Rows& rows) {
  rows.reset(table_->schema->width());
  for (bool more = true; more && rows.empty();) {
    more = read_stored(pool, rows);
    if (source_.patch) apply_patch(!more, pool, rows);
  }
  return !rows.empty();
}

std::uint64_t count_facts(const FactSource& source, const Table& primary, TimeRange times) {
  std::uint64_t count = 0;
  Scan scan(source, primary, nullptr, {.times = times, .slots = 0});
  Pool pool;
  for (Rows rows; scan.next(pool, rows); pool.clear()) count += rows.size();
  return count;
}

std::optional<Word> outermost_time(const FactSource& source, const Table& primary, bool backward) {
  Pool pool;
  Rows rows;
  if (!Scan(source, primary, nullptr, {.backward = backward, .slots = 0}).next(pool, rows)) {
    return std::nullopt;
  }
  return backward ? rows.back()[0] : rows[0][0];
}

bool contains_fact(const FactSource& source, const Table& primary, const std::string& row) {
  Pool pool;
  std::vector<Word> sought(primary.schema->width());
  decode_row(*primary.schema, row, pool, sought.data());
  Scan scan(source, primary, nullptr, {.times = {sought[0], sought[0]}});
  for (Rows rows; scan.next(pool, rows);) {
    for (std::size_t i = 0, count = rows.size(); i < count; ++i) {
      if (equal_words(rows[i], sought.data(), sought.size())) return true;
    }
  }
  return false;
}

}  // namespace varve
