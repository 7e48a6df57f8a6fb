#include "storage/table/chunk_writer.h"

#include <algorithm>

#include "storage/base/assert.h"

namespace varve {

std::string exact_bound(const Table& table, const LooseChunk& chunk, bool last) {
  const std::string& bound = last ? chunk.high : chunk.low;
  if (bound.size() < LooseChunk::kBoundBytes) return bound;
  return ChunkReader(table, chunk.bytes.copy()).encoded(last ? chunk.header.count - 1 : 0);
}

void ChunkWriter::write(LooseChunk chunk) {
  const std::string separator = next_separator_ ? *next_separator_ : separator_for(chunk);
  next_separator_.reset();
  // The bytes are kept only if the bound alone may not tell the next chunk apart.
  const bool is_cut_off = chunk.high.size() >= LooseChunk::kBoundBytes;
  context_.put(keys::chunk(sequence_.prefix, separator),
               is_cut_off ? chunk.bytes.copy() : chunk.bytes.take());
  last_ = std::move(chunk);
}

std::string ChunkWriter::separator_for(const LooseChunk& chunk) const {
  std::string before = last_.high;
  std::string first = chunk.low;
  if (as_bound(before) >= first) {
    if (last_.header.count > 0) before = exact_bound(*sequence_.table, last_, true);
    first = exact_bound(*sequence_.table, chunk, false);
  }
  VARVE_ASSERT(before < first);  // Chunks ascend and do not overlap.
  first.erase(std::ranges::mismatch(before, first).in2 + 1, first.end());
  return first;
}

}  // namespace varve
