#pragma once

#include <optional>
#include <string>

#include "storage/table/run.h"
#include "storage/table/sequence.h"

namespace varve {

/// The encoding of one of a chunk's two outermost rows.
std::string exact_bound(const Table& table, const LooseChunk& chunk, bool last);

/// Puts chunks into the store one after another, each under the shortest separator that will do.
class ChunkWriter {
 public:
  ChunkWriter(const Sequence& sequence, WriteContext& context)
      : sequence_(sequence), context_(context) {}

  /// The next chunk takes the place of one that had this separator, or is the first of all.
  void begin_at(std::string_view separator) { next_separator_ = separator; }
  /// The next chunk follows a stored one that ends with this row.
  void begin_after(std::string row) {
    next_separator_.reset();
    last_ = {.high = std::move(row)};
  }

  void write(LooseChunk chunk);

 private:
  std::string separator_for(const LooseChunk& chunk) const;

  const Sequence& sequence_;
  WriteContext& context_;
  std::optional<std::string> next_separator_;
  LooseChunk last_;
};

}  // namespace varve
