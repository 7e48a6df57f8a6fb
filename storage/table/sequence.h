#pragma once

#include <memory>
#include <optional>
#include <string>

#include "storage/store/view.h"
#include "storage/table/chunk.h"

namespace varve {

/// A *sequence* is a primary table, or one generation of an index, in one segment: chunks that
/// ascend and do not overlap. Each is stored under a *separator*, a short string that lies above
/// the encodings of all earlier rows and not above its own. So the store's ordered keys do the work
/// of a B-tree's inner nodes.
struct Sequence {
  Sequence(SegmentId segment, const Table& of, GenerationId generation = 0)
      : table(&of), prefix(keys::sequence_prefix(segment, of.id, generation)) {}

  const Table* table;
  std::string prefix;
};

/// Some rows of a stored chunk.
struct ChunkPart {
  std::shared_ptr<ChunkReader> chunk;
  RowRange rows;
};

/// Finds, chunk by chunk, the rows of a sequence that have one key and lie in some times.
class SequenceCursor {
 public:
  /// `key` is encoded. If it is empty for an index, that finds all rows, and all times are needed.
  SequenceCursor(const StoreView& store, Sequence sequence, std::string key, TimeRange times,
                 bool backward);

  /// Never an empty part.
  std::optional<ChunkPart> next();
  /// Of the chunk that next() has just returned.
  const std::string& store_key() const { return position_; }

 private:
  std::optional<Entry> step();
  RowRange narrow(ChunkReader& chunk) const;

  const StoreView* store_;
  Sequence sequence_;
  std::string key_;
  TimeRange times_;
  bool backward_;
  std::string lower_;  // The store keys between which the rows' encodings lie.
  std::string upper_;
  std::string position_;
  bool finished_ = false;
};

}  // namespace varve
