#include "engine/eval/key_filter.h"

#include <algorithm>
#include <cstring>

#include "storage/base/prefetch.h"
#include "storage/base/sizes.h"

namespace varve {

bool KeyFilter::is_due(Moment end, std::uint64_t rows) const {
  constexpr std::uint64_t kRowsReadForOneSeek = 256;
  if (covered_ != kBeforeAll) return covered_ < end;
  return wasted_seeks_ * kRowsReadForOneSeek > rows;
}

void KeyFilter::cover(const FactSource& facts, const Table& primary, const Slots& key, Moment end,
                      std::uint64_t rows, std::size_t most_bytes, ThreadPool& threads) {
  constexpr std::size_t kBytesForEachRow = 2;
  const std::size_t blocks =
      std::min<std::size_t>(rows * kBytesForEachRow, most_bytes) / sizeof(Block) + 1;
  if (blocks > 2 * blocks_.capacity()) {
    clear();
    blocks_.resize(blocks);
    std::memset(blocks_.data(), 0, blocks_.memory());
  }
  SlotMask slots = 0;
  is_blob_.clear();
  for (const std::uint32_t slot : key) {
    slots |= slot_bit(slot);
    is_blob_.push_back(static_cast<char>(primary.schema->slot_type(slot)->blob()));
  }
  Scan scan(facts, primary, nullptr,
            {.times = times_between(covered_, end),
             .slots = slots,
             .threads = &threads,
             .least_rows = 4 * sizes.chunk * threads.threads()});
  Pool pool = Pool::concurrent();
  for (Rows batch; scan.next(pool, batch); pool.clear()) add(batch, key, threads);
  covered_ = end;
}

/// The threads hash a share of the rows each, and then set the bits in a share of the blocks each.
void KeyFilter::add(const Rows& rows, const Slots& key, ThreadPool& threads) {
  std::vector<std::uint64_t> hashes(rows.size());
  const std::size_t shares = hashes.size() < sizes.slice ? 1 : threads.threads();
  std::vector<TimeRange> firsts(shares);
  threads.for_each(shares, [&](std::size_t share, std::size_t) {
    TimeRange range = kNoTime;
    for (std::size_t i = hashes.size() * share / shares, end = hashes.size() * (share + 1) / shares;
         i < end; ++i) {
      hashes[i] = hash_of([&](std::size_t part) { return rows[i][key[part]]; }, key.size());
      const Word first = content_hash(rows[i][key[0]], is_blob_[0] != 0);
      range = range | TimeRange{first, first};
    }
    firsts[share] = range;
  });
  for (const TimeRange& range : firsts) firsts_ = firsts_ | range;

  threads.for_each(shares, [&](std::size_t share, std::size_t) {
    const std::size_t first = blocks_.capacity() * share / shares;
    const std::size_t blocks = blocks_.capacity() * (share + 1) / shares - first;
    std::vector<std::uint64_t> own(hashes.size() + 1);
    std::size_t count = 0;
    for (const std::uint64_t hash : hashes) {
      own[count] = hash;
      count += place_of(hash) - first < blocks ? 1 : 0;
    }
    for (std::size_t i = 0; i < count; ++i) {
      prefetch(&blocks_[place_of(own[std::min(i + 32, count)])]);
      Block& block = blocks_[place_of(own[i])];
      for (std::size_t word = 0; word < block.size(); ++word) block[word] |= bit_of(own[i], word);
    }
  });
}

void KeyFilter::clear() {
  blocks_ = {};
  firsts_ = kNoTime;
  covered_ = kBeforeAll;
  wasted_seeks_ = 0;
}

}  // namespace varve
