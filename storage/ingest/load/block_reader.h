#pragma once

#include <deque>
#include <memory>
#include <vector>

#include "storage/base/thread_pool.h"
#include "storage/ingest/load/loader.h"
#include "storage/ingest/load/speculation.h"

namespace varve {

/// Reads a whole text file on all threads, with the same outcome as on one.
///
/// The calling thread cuts the text into blocks where a record probably ends, and starts a
/// Speculation on each. It takes the blocks in order. One whose speculation does not hold is fed to
/// the file's own reader, which sees it as more of a growing file. With one thread, all are.
class BlockReader {
 public:
  /// `reader` must be divisible, read from `text`, and be bound to `loader`.
  BlockReader(TextStream& text, RecordReader& reader, Loader& loader, const IngestSink& sink);

  void read_all();

 private:
  struct Block {
    TextBuffer text;
    std::unique_ptr<Speculation> speculation;
    Task<bool> task;  // Last, so that it ends before what it reads.
  };

  void cut(std::size_t size);
  void speculate(Block& block);
  bool must_take() const;
  void take();
  bool adopt(Block& block);

  TextStream& text_;
  RecordReader& reader_;
  Loader& loader_;
  const IngestSink& sink_;
  const std::size_t threads_;
  const std::size_t piece_;  // The size of a read, and of the smallest block.

  TextBuffer file_;  // What has not been cut yet.
  std::deque<Block> blocks_;
  std::size_t queued_bytes_ = 0;
  std::vector<TextBuffer> spare_;  // Emptied blocks, for their memory.
  std::size_t block_size_;
  double blobs_per_byte_ = 0;
  double rows_per_byte_ = 0;
};

}  // namespace varve
