#pragma once

#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "storage/table/chunk.h"
#include "storage/table/write_context.h"

namespace varve {

/// A chunk on its way into the store.
struct LooseChunk {
  /// So that a row with a huge value does not cost its size twice more.
  static constexpr std::size_t kBoundBytes = 128;

  ChunkHeader header;
  /// The encodings of its first and last rows, each cut off after kBoundBytes. So `a.high < b.low`
  /// proves that `a` lies before `b`, while anything else only means that they may overlap.
  std::string low;
  std::string high;
  SpillableBytes bytes;
};

inline std::string_view as_bound(std::string_view encoding) {
  return encoding.substr(0, LooseChunk::kBoundBytes);
}

/// Chunks of one table that ascend and do not overlap.
using Run = std::vector<LooseChunk>;
/// Chunks of one table in any order, which may overlap.
using Pile = std::vector<LooseChunk>;

inline void add_to(Pile& pile, Run run) { std::ranges::move(run, std::back_inserter(pile)); }
std::uint64_t count_rows(const Pile& pile);

/// Encodes rows that are sorted and distinct. With no context the chunks stay in memory.
void append_chunks(const Table& table, const Word* rows, std::size_t count, WriteContext* context,
                   Run& run);

/// The least of the rows that sorting has met more than once. That depends neither on the threads
/// nor on how the rows were divided.
class LeastRepeat {
 public:
  /// Any thread may call it.
  void note(const Schema& schema, const Word* row);
  /// As encode_row() gives it.
  std::optional<std::string> take();

 private:
  std::mutex mutex_;
  std::optional<std::string> row_;
};

/// Sorts and encodes rows of one pool. Equal rows become one, with the sum of their counts.
Run make_run(const Table& table, const Word* rows, std::size_t count, WriteContext& context,
             LeastRepeat* repeat = nullptr);

/// The same for the rows of a pile. A chunk that overlaps no other is passed on as it is, so a log
/// that comes in time order is encoded just once. The others are merged range by range, on all
/// threads, and in several passes if too many overlap for the memory.
Run make_run(const Table& table, Pile pile, WriteContext& context, LeastRepeat* repeat = nullptr);

}  // namespace varve
