#include "engine/eval/fact_cache.h"
#include "storage/base/assert.h"

#include <absl/container/inlined_vector.h>

#include <algorithm>
#include <span>

namespace varve {
namespace {

constexpr std::size_t kBookkeepingBytes = 160;
constexpr std::size_t kFirstRows = 8;

}  // namespace

FactCache::Blocks& FactCache::blocks(LookupIndex& index, const Word* key) {
  const auto address = reinterpret_cast<std::uintptr_t>(&index);
  name_.assign(reinterpret_cast<const char*>(&address), sizeof address);
  if (!index.spec.key.empty()) {
    name_.append(reinterpret_cast<const char*>(key), index.spec.key.size() * sizeof(Word));
  }
  std::unique_ptr<Blocks>& blocks = (index.outlives_resets ? lasting_series_ : series_)[name_];
  if (!blocks) {
    blocks = std::make_unique<Blocks>();
    count(index, kBookkeepingBytes);
  }
  return *blocks;
}

/// Puts into `scratch_` the key's nearest whole time points. The stored index may be one that this
/// lookup shares, with a shorter key and more slots.
bool FactCache::read(const FactSource& facts, LookupIndex& index, const Word* key, TimeRange times,
                     bool backward) {
  const IndexSpec& spec = index.spec;
  absl::InlinedVector<Word, 8> stored_key;
  for (const std::size_t place : index.stored_places) stored_key.push_back(key[place]);
  SlotMask slots = 0;
  absl::InlinedVector<std::size_t, 8> tested;
  for (const std::uint32_t slot : spec.held) slots |= slot_bit(slot);
  for (std::size_t place = 0; place < spec.key.size(); ++place) {
    if (std::ranges::count(index.stored_places, place) > 0) continue;
    tested.push_back(place);
    slots |= slot_bit(spec.key[place]);
  }
  Scan scan(facts, *index.stored, stored_key.data(),
            {.times = times, .backward = backward, .slots = slots, .whole_times = true});
  scratch_.reset(spec.held.size());
  std::size_t discarded = 0;
  while (scratch_.empty() && scan.next(pool_, whole_)) {
    std::size_t kept = 0;
    scratch_.resize(whole_.size());
    for (std::size_t i = 0, count = whole_.size(); i < count; ++i) {
      const Word* row = whole_[i];
      const auto agrees = [&](std::size_t place) { return row[spec.key[place]] == key[place]; };
      if (!std::ranges::all_of(tested, agrees)) continue;
      Word* out = scratch_[kept++];
      for (const std::uint32_t slot : spec.held) *out++ = row[slot];
    }
    scratch_.resize(kept);
    discarded += whole_.size() - kept;
    rows_read_ += whole_.size();
  }
  seeks_ += scan.seeks();
  rows_read_ += scan.take_rows_passed_over();
  if (discarded >= sizes.keyed_chunk) index.rows_discarded += discarded;
  return !scratch_.empty();
}

std::shared_ptr<const FactCache::Block> FactCache::block_at(
    Blocks& blocks, LookupIndex& index, const Word* key, Word time, TimeRange on_disk,
    const std::function<FactSource()>& source) {
  const auto next =
      std::ranges::lower_bound(blocks, time, {}, [](const auto& b) { return b->times.last; });
  if (next != blocks.end() && (*next)->times.first <= time) return *next;

  // Read the chunk on either side of `time`, as far as the gap between the cached blocks goes.
  auto block = std::make_shared<Block>(Block{on_disk, Rows(index.spec.held.size())});
  TimeRange& times = block->times;
  if (next != blocks.end()) times.last = std::min(times.last, (*next)->times.first - 1);
  if (next != blocks.begin())
    times.first = std::max(times.first, (*std::prev(next))->times.last + 1);
  const FactSource facts = source();
  const std::uint64_t seeks_before = seeks_;
  const auto read = [&](TimeRange range, bool backward) {
    return this->read(facts, index, key, range, backward);
  };
  // Most keys are asked only for their latest rows. So a key's first block tries its last chunk,
  // which saves a seek, and keeps little more of it than was asked for. Not so if it cannot be
  // cached: every block would be the first, and a scan would decode a chunk for each few rows.
  const bool caches = memory_ < limit_;
  const bool is_first = caches && blocks.empty() && on_disk.last < kMaxTime;
  Word reached = is_first ? times.last : time;
  bool found = read({times.first, reached}, true);
  if (found && scratch_[0][0] > time) found = read({times.first, reached = time}, true);
  if (found) {
    const std::size_t width = scratch_.width();
    const std::size_t wanted = rows_through(scratch_[0], scratch_.size(), width, time);
    const std::size_t skip = is_first ? wanted - std::min(wanted, kFirstRows) : 0;
    times.first = scratch_[skip][0];
    const std::size_t first = rows_before(scratch_[0], skip, width, times.first);
    block->rows.append(scratch_[first], scratch_.size() - first);
  }
  if (reached < times.last && read({time + 1, times.last}, false)) {
    times.last = scratch_.back()[0];
    block->rows.append(scratch_[0], scratch_.size());
  }
  if (index.filter != nullptr && block->rows.empty() && times.first == kMinTime)
    index.filter->note_lookup_in_vain(seeks_ - seeks_before);
  if (caches) {
    count(index, block->rows.memory() + kBookkeepingBytes);
    blocks.insert(next, block);
  }
  return block;
}

void FactCache::amend(LookupIndex& index, const Word* row, bool adds) {
  constexpr std::size_t kMostRowsToSearch = 512;
  absl::InlinedVector<Word, 8> key;
  absl::InlinedVector<Word, 8> held;
  for (const std::uint32_t slot : index.spec.key) key.push_back(row[slot]);
  for (const std::uint32_t slot : index.spec.held) held.push_back(row[slot]);
  Blocks& known = blocks(index, key.data());
  const auto block =
      std::ranges::lower_bound(known, row[0], {}, [](const auto& b) { return b->times.last; });
  if (block == known.end() || !(*block)->times.contains(row[0])) return;

  Rows& rows = (*block)->rows;
  const std::size_t count = rows.size();
  const std::size_t width = held.size();
  std::size_t place = rows_before(rows[0], count, width, row[0]);
  const std::size_t end = rows_through(rows[0], count, width, row[0]);
  // Many changes of one large moment would each search it, where it can be read again just once.
  if (end - place > kMostRowsToSearch) return void(known.erase(block));
  if (adds) {
    rows.append(held.data());
    std::rotate(rows[end], rows[count], rows[count + 1]);
    return;
  }
  while (place < end && !std::ranges::equal(held, std::span(rows[place], width))) ++place;
  VARVE_ASSERT(place < end);
  std::copy(rows[place + 1], rows[count], rows[place]);
  rows.resize(count - 1);
}

void FactCache::count(const LookupIndex& index, std::size_t bytes) {
  memory_ += bytes;
  if (index.outlives_resets) lasting_memory_ += bytes;
}

void FactCache::clear(bool all) {
  series_.clear();
  if (all) {
    lasting_series_.clear();
    lasting_memory_ = 0;
  }
  memory_ = lasting_memory_;
  begin_time_point();
}

}  // namespace varve
