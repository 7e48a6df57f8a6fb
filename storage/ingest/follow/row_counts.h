#pragma once

#include <absl/container/flat_hash_map.h>

#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "storage/store/store.h"
#include "storage/value/schema.h"

namespace varve {

/// How often one followed log has had each row, over all its files and all processes.
///
/// The stored facts cannot tell that: a load or another log may have brought the same ones, and
/// those must not count. So the counts are stored too, by the row's time and a hash of its other
/// columns, in sorted blocks. The rows of a log in time order touch only the last block.
///
///   prefix 'b' time hash   the entries below that one, down to the block before
///   prefix 'z'             the last block
///   an entry               its time less the one before, its hash and its count, as ints
class RowCounts {
 public:
  /// The schema must outlive it. Its `copy` column is left out of account.
  RowCounts(std::string prefix, const Schema& schema)
      : prefix_(std::move(prefix)), schema_(schema) {}

  /// Returns how often the row has come, this time included.
  Word add(const Word* row, Store& store);
  /// Writes the counts that have changed into the open commit.
  void save(Store& store);
  std::size_t unsaved_bytes() const { return 2 * changed_.size() * sizeof(Count); }
  void clear(Store& store);
  /// Drops the blocks that have only earlier rows, for all logs of a timed predicate.
  static void forget_before(Word time, std::string_view predicate, Store& store);

 private:
  using RowId = std::pair<Word, Word>;
  using Count = std::pair<RowId, Word>;
  struct Block {
    std::string key;
    std::size_t stored_bytes = 0;
    std::vector<Count> counts;
  };

  RowId id_of(const Word* row) const;
  std::string key_of(RowId id) const;
  Block& block_of(RowId id, const Store& store);
  void write(const Block& block, Store& store) const;

  std::string prefix_;
  const Schema& schema_;
  absl::flat_hash_map<RowId, Word> changed_;
  std::optional<Block> open_;  // The one that was read last.
};

}  // namespace varve
