#pragma once

#include <absl/container/flat_hash_map.h>

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "engine/eval/lookup_index.h"
#include "storage/table/scan.h"

namespace varve {

/// A cache of the stored history, filled a chunk at a time as lookups reach for it. It knows which
/// times it has for each key, so it also remembers that a key has no facts.
class FactCache {
 public:
  /// All rows of one key in a range of times, with the slots that its index holds.
  struct Block {
    TimeRange times;
    Rows rows;
  };
  using Blocks = std::vector<std::shared_ptr<Block>>;  ///< Disjoint and ascending.

  /// One time point may cache `allowance` bytes. Further blocks last only while they are read, so
  /// a scan of all history needs little memory.
  FactCache(Pool& pool, std::size_t allowance) : pool_(pool), allowance_(allowance) {}

  /// The reference lasts until clear().
  Blocks& blocks(LookupIndex& index, const Word* key);
  /// The block that covers `time`, which lies in `on_disk`.
  std::shared_ptr<const Block> block_at(Blocks& blocks, LookupIndex& index, const Word* key,
                                        Word time, TimeRange on_disk,
                                        const std::function<FactSource()>& source);

  /// Makes what it has of an index follow a change of the stored facts.
  void amend(LookupIndex& index, const Word* row, bool adds);

  /// How many rows it has read from the store, those that it discarded included.
  std::uint64_t rows_read() const { return rows_read_; }
  /// How often it has sought in the store, which is what a lookup costs.
  std::uint64_t seeks() const { return seeks_; }

  void begin_time_point() { limit_ = memory_ + allowance_; }
  /// Unless it is to forget `all`, it keeps the blocks of the indexes that outlive resets.
  void clear(bool all);
  std::size_t memory() const { return memory_; }

 private:
  void count(const LookupIndex& index, std::size_t bytes);
  bool read(const FactSource& facts, LookupIndex& index, const Word* key, TimeRange times,
            bool backward);

  Pool& pool_;
  std::size_t allowance_;
  std::size_t limit_ = allowance_;
  std::size_t memory_ = 0;
  std::uint64_t seeks_ = 0;
  std::uint64_t rows_read_ = 0;
  std::string name_;
  Rows whole_;
  Rows scratch_;
  // By index and key words.
  absl::flat_hash_map<std::string, std::unique_ptr<Blocks>> series_;
  absl::flat_hash_map<std::string, std::unique_ptr<Blocks>> lasting_series_;
  std::size_t lasting_memory_ = 0;  // A part of `memory_`.
};

}  // namespace varve
