#include "storage/table/scan.h"

#include <algorithm>
#include <cstring>
#include <ranges>
#include <utility>

#include "storage/base/assert.h"
#include "storage/base/sizes.h"
#include "storage/table/layered_scan.h"

namespace varve {
namespace {

/// Repeats each row as often as its count says.
void spread_counts(std::uint32_t count_slot, Rows& rows) {
  std::size_t single = 0;
  const std::size_t count = rows.size();
  while (single < count && rows[single][count_slot] == 1) ++single;
  if (single == count) return;
  Rows spread(rows.width());
  for (std::size_t i = 0; i < count; ++i) {
    for (Word left = rows[i][count_slot]; left > 0; --left) spread.append(rows[i]);
  }
  rows = std::move(spread);
}

bool is_of(const Subject& subject, const Schema& schema, std::string_view row) {
  return encoded_slots(schema, row, subject.slots) == subject.values;
}

}  // namespace

Scan::Scan(FactSource source, const Table& table, const Word* key, const ScanOptions& options)
    : store_(source.store), table_(&table), options_(options) {
  if (!source.layers.empty()) {
    layered_ = std::make_shared<LayeredScan>(std::move(source), table, key, options);
    return;
  }
  patch_ = std::move(source.patch);
  key_ = table.encode_key(key);
  if (source.sole_table != nullptr && !table.is_in_primary()) {
    sift_by(table.key, std::exchange(key_, ""));
    table_ = source.sole_table;
  }
  if (source.subject) narrow_to(*source.subject);
  plan_legs(source.slices);
  // The primary table is asked for all the rows of a time at once.
  if (table_->omitted != 0 && (patch_ || (options_.slots & table_->omitted) != 0)) {
    options_.whole_times = true;
  }
  if (!patch_ || options_.times.empty()) return;
  const std::span<const Patch::Row> all = patch_->added(*table_, key_);
  added_ = {std::ranges::lower_bound(all, options_.times.first, {}, &Patch::Row::time),
            std::ranges::upper_bound(all, options_.times.last, {}, &Patch::Row::time)};
}

void Scan::sift_by(const Slots& slots, std::string_view values) {
  for (const std::uint32_t slot : slots) {
    const Word value = varve::decode(table_->schema->slot_type(slot), values, own_pool_);
    if (slot == 0) options_.times = options_.times & TimeRange{value, value};
    if (slot != 0) sieve_.emplace_back(slot, value);
    options_.slots |= slot_bit(slot);
  }
}

void Scan::narrow_to(const Subject& subject) {
  sift_by(subject.slots, subject.values);
  if (!table_->key.empty() || subject.index == nullptr) return;
  table_ = subject.index;
  for (const std::uint32_t slot : table_->key) {
    const auto part = std::ranges::find(sieve_, slot, &std::pair<std::uint32_t, Word>::first);
    VARVE_ASSERT(part != sieve_.end());
    varve::encode(table_->schema->slot_type(slot), part->second, key_);
    sieve_.erase(part);
  }
}

void Scan::sift(Rows& rows) {
  const std::size_t count = rows.size();
  std::size_t kept = 0;
  for (std::size_t i = 0; i < count; ++i) {
    const auto agrees = [&](const std::pair<std::uint32_t, Word>& part) {
      const auto [slot, value] = part;
      return rows[i][slot] == value ||
             compare_encoded(table_->schema->slot_type(slot), rows[i][slot], value) == 0;
    };
    if (std::ranges::all_of(sieve_, agrees))
      std::memmove(rows[kept++], rows[i], rows.width() * sizeof(Word));
  }
  passed_over_ += count - kept;
  rows.resize(kept);
}

std::vector<ChunkPart> Scan::sifted(const std::vector<ChunkPart>& parts) {
  std::vector<ChunkPart> kept;
  for (const auto& [chunk, rows] : parts) {
    RowRange matches = rows;
    for (const auto& [slot, value] : sieve_) matches = chunk->around(slot, value, matches);
    passed_over_ += rows.size() - matches.size();
    if (!matches.empty()) kept.push_back({chunk, matches});
  }
  return kept;
}

std::size_t Scan::seeks() const { return layered_ ? layered_->seeks() : seeks_; }

void Scan::plan_legs(const std::vector<Slice>& slices) {
  const auto add = [&](const Slice& slice, GenerationId generation, TimeRange times) {
    times = times & slice.times & options_.times;
    if (!times.empty()) legs_.push_back({slice.segment, generation, times});
  };
  for (const Slice& slice : slices) {
    if (table_->is_in_primary()) {
      add(slice, 0, {});
      continue;
    }
    VARVE_ASSERT(slice.extent != nullptr);
    const auto found = slice.extent->indexes.find(table_->id);
    if (found == slice.extent->indexes.end()) throw_damaged("an index is missing");
    for (const Generation& generation : found->second) add(slice, generation.id, generation.times);
  }
  if (!options_.backward) std::ranges::reverse(legs_);
}

/// Of the current leg.
std::optional<ChunkPart> Scan::next_part() {
  if (ahead_) return std::exchange(ahead_, std::nullopt);
  const Leg& leg = legs_.back();
  if (!cursor_) {
    ++seeks_;
    cursor_.emplace(*store_, Sequence(leg.segment, *table_, leg.generation), key_, leg.times,
                    options_.backward);
  }
  return cursor_->next();
}

/// The parts of the next batch, which all lie in the current leg, in ascending order.
std::vector<ChunkPart> Scan::gather() {
  constexpr std::size_t kMostBytes = 2 << 20;
  std::vector<ChunkPart> parts;
  for (; !legs_.empty(); legs_.pop_back(), cursor_.reset()) {
    for (std::size_t rows = 0, bytes = 0; rows < options_.least_rows && bytes < kMostBytes;) {
      std::optional<ChunkPart> part = next_part();
      if (!part) break;
      rows += part->rows.size();
      bytes += part->chunk->bytes().size();
      parts.push_back(std::move(*part));
    }
    if (!parts.empty()) break;
  }
  if (!parts.empty() && options_.whole_times) finish_time_point(parts);
  if (options_.backward) std::ranges::reverse(parts);
  return parts;
}

/// Legs share no time, so a time point can go on only in the same one.
void Scan::finish_time_point(std::vector<ChunkPart>& parts) {
  const auto& [chunk, rows] = parts.back();
  const Word time = chunk->time(options_.backward ? rows.first : rows.end - 1);
  while ((ahead_ = next_part())) {
    const RowRange same = ahead_->chunk->within({time, time}, ahead_->rows);
    if (same.empty()) return;
    parts.push_back({ahead_->chunk, same});
    options_.backward ? ahead_->rows.end = same.first : ahead_->rows.first = same.end;
    if (!ahead_->rows.empty()) return;
    ahead_.reset();
  }
}

void Scan::decode(const std::vector<ChunkPart>& parts, SlotMask slots, Pool& pool,
                  Rows& rows) const {
  if (options_.choose_slots && !patch_ && sieve_.empty()) {
    for (const ChunkPart& part : parts) {
      const std::size_t start = rows.size();
      rows.resize_for_overwrite(start + part.rows.size());
      part.chunk->read(part.rows, slots & options_.choose_slots(part), pool, rows[start]);
    }
    return;
  }
  if (options_.threads == nullptr) {
    for (const ChunkPart& part : parts) part.chunk->append(part.rows, slots, pool, rows);
    return;
  }
  std::vector<std::size_t> starts = {0};
  for (const ChunkPart& part : parts) starts.push_back(starts.back() + part.rows.size());
  rows.resize_for_overwrite(starts.back());
  options_.threads->for_each(parts.size(), [&](std::size_t i, std::size_t) {
    parts[i].chunk->read(parts[i].rows, slots, pool, rows[starts[i]]);
  });
}

bool Scan::read_stored(Pool& pool, Rows& rows) {
  const std::vector<ChunkPart> parts = gather();
  if (parts.empty()) return false;
  // A patch tells rows apart by all their slots.
  const auto& [first, last] = std::tie(parts.front(), parts.back());
  const bool patched = patch_ && patch_->touches({first.chunk->time(first.rows.first),
                                                  last.chunk->time(last.rows.end - 1)});
  const SlotMask slots = patched ? kAllSlots : options_.slots;
  if ((slots & table_->omitted) != 0) {
    Rows times(rows.width());
    decode(parts, 0, pool, times);
    read_from_primary(times, slots, pool, rows);
    return true;
  }
  sieve_.empty() ? decode(parts, slots, pool, rows) : decode(sifted(parts), slots, pool, rows);
  if (table_->count_slot) spread_counts(*table_->count_slot, rows);
  return true;
}

void Scan::read_from_primary(const Rows& times, SlotMask slots, Pool& pool, Rows& rows) {
  const Table primary = Table::primary(table_->primary_id, *table_->schema);
  std::optional<ChunkPart> part;
  std::optional<SequenceCursor> cursor;
  const auto ends_before = [&](Word time) { return part->chunk->header().times.last < time; };
  for (std::size_t i = 0, count = times.size(); i < count; ++i) {
    const Word time = times[i][0];
    if (i > 0 && time == times[i - 1][0]) continue;
    if (!part || ends_before(time)) {
      cursor.emplace(*store_, Sequence(legs_.back().segment, primary), "", TimeRange{time}, false);
      part = cursor->next();
      passed_over_ += sizes.chunk / 4;  // For opening it.
    }
    for (; part; part = cursor->next()) {
      const RowRange at = part->chunk->within({time, time}, part->rows);
      passed_over_ += at.size();
      for (std::size_t row = at.first; row < at.end; ++row) {
        if (part->chunk->has(row, table_->key, key_)) {
          part->chunk->append({row, row + 1}, slots, pool, rows);
        }
      }
      if (at.end < part->rows.end) break;
    }
  }
}

void Scan::apply_patch(bool stored_ended, Pool& pool, Rows& rows) {
  if (rows.empty() && (!stored_ended || added_.empty())) return;
  // The added rows that this batch's times have reached, or with no batch about a chunk of them.
  const std::size_t reach = std::min(added_.size(), chunk_capacity(*table_));
  std::span<const Patch::Row> due = added_;
  const Word* edge_row = rows.empty() ? nullptr : options_.backward ? rows[0] : rows.back();
  if (edge_row != nullptr && !options_.whole_times && patch_->touches({edge_row[0], edge_row[0]})) {
    // The next batch may go on in the same time point, and its rows must keep their order too.
    const std::string edge = encode_row(*table_->schema, edge_row);
    due = options_.backward
              ? std::span(std::ranges::lower_bound(due, edge, {}, &Patch::Row::bytes), due.end())
              : std::span(due.begin(), std::ranges::upper_bound(due, edge, {}, &Patch::Row::bytes));
  } else if (options_.backward) {
    const Word from = rows.empty() ? due[due.size() - reach].time : rows[0][0];
    due = {std::ranges::lower_bound(due, from, {}, &Patch::Row::time), due.end()};
  } else {
    const Word through = rows.empty() ? due[reach - 1].time : rows.back()[0];
    due = {due.begin(), std::ranges::upper_bound(due, through, {}, &Patch::Row::time)};
  }
  const std::size_t left = added_.size() - due.size();
  added_ = options_.backward ? added_.first(left) : added_.last(left);
  if (due.empty() && !patch_->touches({rows[0][0], rows.back()[0]})) return;

  const Schema& schema = *table_->schema;
  Rows news(rows.width());
  news.resize(due.size());
  for (std::size_t i = 0; i < due.size(); ++i) decode_row(schema, due[i].bytes, pool, news[i]);
  Rows patched(rows.width());
  std::size_t next = 0;
  for (std::size_t i = 0, count = rows.size(); i < count; ++i) {
    if (patch_->hides(schema, rows[i])) continue;
    while (next < due.size() && compare_rows(schema, news[next], rows[i]) < 0) {
      patched.append(news[next++]);
    }
    patched.append(rows[i]);
  }
  patched.append(news[next], due.size() - next);
  rows = std::move(patched);
}

bool Scan::next(Pool& pool, Rows& rows) {
  rows.reset(table_->schema->width());
  if (layered_) return layered_->next(pool, rows);
  for (bool more = true; more && rows.empty();) {
    more = read_stored(pool, rows);
    if (patch_) apply_patch(!more, pool, rows);
    if (!sieve_.empty()) sift(rows);
    more |= !added_.empty();
  }
  return !rows.empty();
}

std::uint64_t count_facts(const FactSource& source, const Table& primary, TimeRange times) {
  std::uint64_t count = 0;
  if (!source.is_plain()) {
    Scan scan(source, primary, nullptr, {.times = times, .slots = 0});
    Pool pool;
    for (Rows rows; scan.next(pool, rows); pool.clear()) count += rows.size();
    return count;
  }
  for (const Slice& slice : source.slices) {
    if ((slice.times & times).empty()) continue;
    SequenceCursor cursor(*source.store, {slice.segment, primary}, "", slice.times & times, false);
    while (const std::optional<ChunkPart> part = cursor.next()) count += part->rows.size();
  }
  return count;
}

std::uint64_t count_all_facts(const FactSource& source, const Table& primary) {
  std::uint64_t rows = 0;
  for (const Layer& layer : source.layers) {
    const std::uint64_t own = count_all_facts(layer.facts, primary);
    rows += layer.adds ? own : -own;
  }
  if (source.patch || source.subject) {
    FactSource base = source;
    base.layers.clear();
    return rows + count_facts(base, primary);
  }
  for (const Slice& slice : source.slices) {
    if (slice.times.last < slice.extent->last) {
      rows += count_facts({source.store, {slice}}, primary);
      continue;
    }
    rows += slice.extent->rows;
    if (slice.times.first > kMinTime)
      rows -=
          count_facts({source.store, {{slice.segment}}}, primary, {.last = slice.times.first - 1});
  }
  return rows;
}

std::uint64_t estimate_count(const FactSource& source) {
  std::uint64_t rows = source.patch ? source.patch->size() : 0;
  for (const Slice& slice : source.slices) rows += slice.extent->rows;
  for (const Layer& layer : source.layers) rows += layer.adds ? estimate_count(layer.facts) : 0;
  return rows;
}

std::optional<Word> outermost_time(const FactSource& source, const Table& primary, bool backward,
                                   TimeRange times) {
  Pool pool;
  Rows rows;
  Scan scan(source, primary, nullptr, {.times = times, .backward = backward, .slots = 0});
  if (!scan.next(pool, rows)) return std::nullopt;
  return backward ? rows.back()[0] : rows[0][0];
}

FactSource within(TimeRange times, FactSource source) {
  if (times == TimeRange{}) return source;
  for (Slice& slice : source.slices) slice.times = slice.times & times;
  std::erase_if(source.slices, [](const Slice& slice) { return slice.times.empty(); });
  for (Layer& layer : source.layers) layer.facts = within(times, std::move(layer.facts));
  if (source.patch && !source.patch->lies_in(times)) source.patch = source.patch->part(times);
  return source;
}

bool contains_fact(const FactSource& source, const Table& primary, const std::string& row) {
  for (const Layer& layer : source.layers | std::views::reverse) {
    if (contains_fact(layer.facts, primary, row)) return layer.adds;
  }
  if (source.subject && !is_of(*source.subject, *primary.schema, row)) return false;
  if (const std::optional<bool> patched = source.patch ? source.patch->has(row) : std::nullopt) {
    return *patched;
  }
  Pool pool;
  std::vector<Word> words(primary.schema->width());
  decode_row(*primary.schema, row, pool, words.data());
  const std::string sought = primary.encode_in_order(words.data());
  return std::ranges::any_of(source.slices, [&](const Slice& slice) {
    if (!slice.times.contains(words[0])) return false;
    const std::optional<Entry> entry = source.store->chunk(
        StoreView::Seek::AtOrBefore, keys::chunk(Sequence(slice.segment, primary).prefix, sought));
    if (!entry) return false;
    ChunkReader chunk(primary, std::string(entry->value));
    const std::size_t found = chunk.lower_bound(sought, chunk.all());
    return found < chunk.header().count && chunk.has(found, primary.order, sought);
  });
}

}  // namespace varve
