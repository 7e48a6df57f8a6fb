#pragma once

#include <rocksdb/file_system.h>

#include <algorithm>
#include <memory>

#include "storage/store/file.h"
#include "varve/error.h"

/// RocksDB's two ways to read, over a file that is open already. No exception may pass through
/// RocksDB. Only pinned_files.cc includes this.
namespace varve {

inline rocksdb::IOStatus read_pinned(const File& file, std::uint64_t offset, std::size_t size,
                                     rocksdb::Slice* result, char* scratch) {
  try {
    *result = {scratch, file.read_up_to(offset, scratch, size)};
    return rocksdb::IOStatus::OK();
  } catch (const Error& error) {
    *result = {};
    return rocksdb::IOStatus::IOError(error.what());
  }
}

class PinnedTable : public rocksdb::FSRandomAccessFile {
 public:
  explicit PinnedTable(std::shared_ptr<const File> file) : file_(std::move(file)) {}

  rocksdb::IOStatus Read(std::uint64_t offset, std::size_t size, const rocksdb::IOOptions&,
                         rocksdb::Slice* result, char* scratch,
                         rocksdb::IODebugContext*) const override {
    return read_pinned(*file_, offset, size, result, scratch);
  }
  /// The kernel sees a scan and reads ahead by itself. A refusal would make RocksDB buffer it too.
  rocksdb::IOStatus Prefetch(std::uint64_t, std::size_t, const rocksdb::IOOptions&,
                             rocksdb::IODebugContext*) override {
    return rocksdb::IOStatus::OK();
  }

 private:
  std::shared_ptr<const File> file_;
};

/// The first `size` bytes of a file.
class PinnedStream : public rocksdb::FSSequentialFile {
 public:
  PinnedStream(std::shared_ptr<const File> file, std::uint64_t size)
      : file_(std::move(file)), size_(size) {}

  rocksdb::IOStatus Read(std::size_t size, const rocksdb::IOOptions&, rocksdb::Slice* result,
                         char* scratch, rocksdb::IODebugContext*) override {
    rocksdb::IOStatus status = read_pinned(*file_, offset_, within(size), result, scratch);
    offset_ += result->size();
    return status;
  }
  rocksdb::IOStatus Skip(std::uint64_t size) override {
    offset_ += within(size);
    return rocksdb::IOStatus::OK();
  }

 private:
  std::uint64_t within(std::uint64_t size) const { return std::min(size, size_ - offset_); }

  std::shared_ptr<const File> file_;
  std::uint64_t size_;
  std::uint64_t offset_ = 0;
};

}  // namespace varve
