#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "storage/store/file.h"
#include "storage/table/chunk.h"

namespace varve {

/// Chunks of one table on their way into the store, ordered by key and then time. Making one
/// needs neither the store nor a lock, so any thread may. Each chunk is laid out as
///
///   key size (4 bytes)   chunk size (4 bytes)   the encoded key columns   the chunk
class Run {
 public:
  Run() = default;
  /// `rows` are in time order.
  Run(const Table& table, const Word* rows, std::size_t count);

  void add(std::string_view key, std::string_view chunk);

  /// Moves the chunks to the end of `file`, which is at `offset` and is advanced.
  void spill(std::shared_ptr<File> file, std::uint64_t& offset);

  std::size_t memory() const { return full_size_ + bytes_.capacity(); }
  std::size_t rows() const { return rows_; }
  std::size_t chunks() const { return chunks_; }

  /// Steps to the first chunk, and then to each next one.
  bool advance();
  std::string_view key() const { return key_; }
  std::string_view chunk() const { return chunk_; }

 private:
  void add_series(const Table& table, std::string_view key, const Word* rows, std::size_t count);
  std::string_view peek(std::size_t size);

  // Pages of whole chunks, so that a large run never moves and is freed as it is read.
  std::vector<std::string> full_pages_;
  std::size_t full_size_ = 0;
  std::string bytes_;  // The last page, or once spilled a window on all chunks.
  std::size_t page_ = 0;
  std::size_t read_ = 0;
  std::size_t chunks_ = 0;
  std::size_t rows_ = 0;
  std::shared_ptr<File> file_;
  std::uint64_t file_next_ = 0;
  std::uint64_t file_end_ = 0;
  std::string_view key_;
  std::string_view chunk_;
};

}  // namespace varve
