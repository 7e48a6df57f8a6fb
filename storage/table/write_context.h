#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <mutex>
#include <string>
#include <thread>

#include "storage/base/thread_pool.h"
#include "storage/store/file.h"
#include "storage/store/store.h"

namespace varve {

/// Bytes that are set aside: in memory, or in a write context's temporary file.
class SpillableBytes {
 public:
  SpillableBytes() = default;
  explicit SpillableBytes(std::string bytes) : size_(bytes.size()), bytes_(std::move(bytes)) {}
  SpillableBytes(std::shared_ptr<const File> file, std::uint64_t offset, std::size_t size)
      : size_(size), file_(std::move(file)), offset_(offset) {}

  std::size_t size() const { return size_; }
  std::string copy() const;
  /// Leaves this object of no use.
  std::string take() { return file_ ? copy() : std::move(bytes_); }

 private:
  std::size_t size_ = 0;
  std::string bytes_;
  std::shared_ptr<const File> file_;
  std::uint64_t offset_ = 0;
};

/// What a change of tables has to work with. It lasts for one change.
class WriteContext {
 public:
  struct Options {
    std::size_t memory =
        0;  ///< A quarter is for spillable bytes, and a quarter for rows being sorted.
    /// Whether the store's open commit may move to disk, where it cannot be read until it is made.
    bool spills = false;
    std::function<void()> poll;  ///< May throw, to give up. Called on the thread that made this.
  };

  WriteContext(Store& target, ThreadPool& pool, Options options)
      : store(target), threads(pool), options_(std::move(options)) {}

  /// Only the thread that made the context may write.
  void put(std::string key, std::string chunk);
  /// Before long work that writes nothing: lets the store write what it has meanwhile.
  void pause_writing();
  /// For a change that will read what it writes from now on.
  void stop_spilling() { options_.spills = false; }
  /// A chance to give up. It does nothing on other threads.
  void poll() const;

  /// Keeps the bytes in memory until those have used up their share, and then in a file. Any thread
  /// may call it.
  SpillableBytes set_aside(std::string bytes);
  /// How much one thread may hold while it sorts.
  std::size_t sort_memory() const { return options_.memory / 4 / threads.threads(); }
  /// The most rows that one merge may cover. It holds a directory of their chunks.
  std::uint64_t most_rows_to_merge() const { return options_.memory / 8; }

  Store& store;
  ThreadPool& threads;

 private:
  Options options_;
  std::thread::id owner_ = std::this_thread::get_id();
  std::size_t written_ = 0;
  std::atomic<std::size_t> held_ = 0;
  std::mutex mutex_;
  std::shared_ptr<File> file_;
  std::uint64_t file_size_ = 0;
};

}  // namespace varve
