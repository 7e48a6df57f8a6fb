#pragma once

#include <rocksdb/env.h>

#include <memory>
#include <mutex>
#include <thread>

namespace varve {

/// What RocksDB asks of the system, without the state that it would keep for the whole process.
/// A forked child inherits that state but not the threads behind it, and could then neither open
/// nor compact a database of its own.
///
/// So each background job gets a thread of its own; only a full compaction asks for one. And
/// RocksDB's list of locked folders stays empty, since the writer has a lock of its own.
class RocksEnv : public rocksdb::EnvWrapper {
 public:
  explicit RocksEnv(const std::shared_ptr<rocksdb::FileSystem>& files)
      : EnvWrapper(rocksdb::NewCompositeEnv(files)) {
    file_system_ = files;
  }

  void IncBackgroundThreadsIfNeeded(int, Priority) override {}
  int GetBackgroundThreads(Priority) override { return 0; }
  void Schedule(void (*job)(void*), void* argument, Priority, void*, void (*)(void*)) override {
    const std::lock_guard lock(mutex_);
    // The thread before is joined by this one, so that a long-lived writer gathers none.
    last_ = std::jthread([job, argument, before = std::move(last_)] { job(argument); });
  }
  int UnSchedule(void*, Priority) override { return 0; }

  rocksdb::Status LockFile(const std::string&, rocksdb::FileLock** lock) override {
    *lock = nullptr;
    return rocksdb::Status::OK();
  }

 private:
  std::mutex mutex_;
  std::jthread last_;
};

}  // namespace varve
