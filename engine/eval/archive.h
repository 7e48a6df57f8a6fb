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
class Archive {
 public:
  /// All rows of one key in a range of times, with the slots that its index holds.
  struct Block {
    TimeRange times;
    Rows rows;
  };
  using Blocks = std::vector<std::shared_ptr<const Block>>;  ///< Disjoint and ascending.

  /// One time point may cache `allowance` bytes. Further blocks last only while they are read, so
  /// a scan of all history needs little memory.
  Archive(Pool& pool, std::size_t allowance) : pool_(pool), allowance_(allowance) {}

  /// The reference lasts until clear().
  Blocks& blocks(LookupIndex& index, const Word* key);
  /// The block that covers `time`, which lies in `archived`.
  std::shared_ptr<const Block> block_at(Blocks& blocks, LookupIndex& index, const Word* key,
                                        Word time, TimeRange archived,
                                        const std::function<FactSource()>& source);

  /// How often it has sought in the store, which is what a lookup costs.
  std::uint64_t seeks() const { return seeks_; }

  void begin_time_point() { limit_ = memory_ + allowance_; }
  void clear();
  std::size_t memory() const { return memory_; }

 private:
  bool read(const FactSource& facts, LookupIndex& index, const Word* key, TimeRange times,
            bool backward);

  Pool& pool_;
  std::size_t allowance_;
  std::size_t limit_ = allowance_;
  std::size_t memory_ = 0;
  std::uint64_t seeks_ = 0;
  std::string name_;
  Rows whole_;
  Rows scratch_;
  absl::flat_hash_map<std::string, std::unique_ptr<Blocks>> series_;  // By index and key words.
};

}  // namespace varve
