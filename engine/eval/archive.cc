#include "engine/eval/archive.h"

#include <algorithm>

namespace varve {
namespace {

constexpr std::size_t kBookkeepingBytes = 160;
constexpr std::size_t kFirstRows = 8;

}  // namespace

Archive::Blocks& Archive::blocks(const Table& table, const Word* key) {
  name_.assign(reinterpret_cast<const char*>(&table.id), sizeof table.id);
  if (!table.key.empty()) {
    name_.append(reinterpret_cast<const char*>(key), table.key.size() * sizeof(Word));
  }
  std::unique_ptr<Blocks>& blocks = series_[name_];
  if (!blocks) {
    blocks = std::make_unique<Blocks>();
    memory_ += kBookkeepingBytes;
  }
  return *blocks;
}

std::shared_ptr<const Archive::Block> Archive::block_at(Blocks& blocks, const Table& table,
                                                        const Word* key, Word time,
                                                        TimeRange archived,
                                                        const std::function<FactSource()>& source) {
  const auto next =
      std::ranges::lower_bound(blocks, time, {}, [](const auto& b) { return b->times.last; });
  if (next != blocks.end() && (*next)->times.first <= time) return *next;

  // Read the chunk on either side of `time`, as far as the gap between the cached blocks goes.
  auto block = std::make_shared<Block>(Block{archived, Rows(table.schema->width())});
  TimeRange& times = block->times;
  if (next != blocks.end()) times.last = (*next)->times.first - 1;
  if (next != blocks.begin()) times.first = (*std::prev(next))->times.last + 1;
  const FactSource facts = source();
  const auto read = [&](TimeRange range, bool backward) {
    return Scan(facts, table, key, {.times = range, .backward = backward, .whole_times = true})
        .next(pool_, scratch_);
  };
  // Most keys are asked only for their latest rows. So a key's first block tries its last chunk,
  // which saves a seek, and keeps little more of it than was asked for. Not so if it cannot be
  // cached: every block would be the first, and a scan would decode a chunk for each few rows.
  const bool caches = memory_ < limit_;
  const bool is_first = caches && blocks.empty();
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
  if (caches) {
    memory_ += block->rows.memory() + kBookkeepingBytes;
    blocks.insert(next, block);
  }
  return block;
}

void Archive::clear() {
  if (!series_.empty()) series_ = {};
  memory_ = 0;
  limit_ = allowance_;
}

}  // namespace varve
