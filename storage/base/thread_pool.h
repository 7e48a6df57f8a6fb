#pragma once

#include <absl/functional/function_ref.h>

#include <atomic>
#include <condition_variable>
#include <deque>
#include <functional>
#include <future>
#include <memory>
#include <mutex>
#include <thread>
#include <vector>

#include "storage/base/process.h"

namespace varve {

template <typename Result>
class Task;

/// The threads that share an operation's work. The thread that calls counts as one of them, and
/// does itself whatever no other has begun. So a pool of one starts no thread, and work may be
/// nested without deadlock.
class ThreadPool {
 public:
  /// Threads are started when there is first work for them.
  explicit ThreadPool(std::size_t threads);
  ThreadPool(const ThreadPool&) = delete;
  /// No Task may be left.
  ~ThreadPool();

  std::size_t threads() const { return threads_; }

  /// Calls `work(item, lane)` for each item below `count`, beginning them in order. Calls that run
  /// at once differ in `lane`, which is below threads() and is 0 on the calling thread. That thread
  /// calls `idle`, which must not throw, every few milliseconds while it only waits.
  ///
  /// If items throw, the exception of the lowest is thrown, as it would be with one thread.
  void for_each(
      std::size_t count, absl::FunctionRef<void(std::size_t item, std::size_t lane)> work,
      absl::FunctionRef<void()> idle = [] {});

  /// Runs `work` in the background.
  template <typename Work>
  Task<std::invoke_result_t<Work>> start(Work work);

 private:
  template <typename Result>
  friend class Task;

  struct Job {
    std::function<void()> work;  ///< Never throws.
    std::atomic<bool> done = false;
  };

  std::shared_ptr<Job> enqueue(std::function<void()> work);
  /// Takes the job back, unless a thread has begun it.
  bool withdraw(const std::shared_ptr<Job>& job);
  /// Runs the job here, or other jobs while it runs elsewhere.
  void complete(const std::shared_ptr<Job>& job);
  void await(const Job& job, absl::FunctionRef<void()> idle);
  bool run_next();
  void serve();

  /// Kept apart so that a forked child can abandon it: to destroy it there would wait for threads
  /// that exist only in the parent.
  struct Workers {
    std::mutex mutex;
    std::condition_variable has_work;
    std::condition_variable has_finished;
    std::vector<std::thread> threads;
  };

  std::size_t threads_;
  OwningProcess process_;
  std::unique_ptr<Workers> workers_ = std::make_unique<Workers>();
  std::deque<std::shared_ptr<Job>> queue_;
  std::atomic<std::size_t> queued_ = 0;  // The size of the queue, for reading without the lock.
  std::size_t unfinished_ = 0;           // Queued or running.
  bool closing_ = false;
};

/// Work in the background. Dropping it calls the work off, or waits for it if it has begun, so a
/// task may refer to whatever outlives this object.
template <typename Result>
class Task {
 public:
  Task() = default;
  Task(Task&& other) noexcept { *this = std::move(other); }
  Task& operator=(Task&& other) noexcept {
    abandon();
    pool_ = other.pool_;
    job_ = std::move(other.job_);
    result_ = std::move(other.result_);
    return *this;
  }
  ~Task() { abandon(); }

  /// Whether get() is still to be called.
  bool pending() const { return job_ != nullptr; }
  /// Whether get() would return at once.
  bool ready() const { return job_->done; }
  /// Returns the result, or throws what the work threw.
  Result get() {
    pool_->complete(job_);
    job_.reset();
    return result_.get();
  }

 private:
  friend class ThreadPool;

  void abandon() {
    if (job_ && !pool_->process_.is_inherited() && !pool_->withdraw(job_))
      pool_->await(*job_, [] {});
    job_.reset();
  }

  ThreadPool* pool_ = nullptr;
  std::shared_ptr<ThreadPool::Job> job_;
  std::future<Result> result_;
};

template <typename Work>
Task<std::invoke_result_t<Work>> ThreadPool::start(Work work) {
  using Result = std::invoke_result_t<Work>;
  auto packaged = std::make_shared<std::packaged_task<Result()>>(std::move(work));
  Task<Result> task;
  task.pool_ = this;
  task.result_ = packaged->get_future();
  task.job_ = enqueue([packaged = std::move(packaged)] { (*packaged)(); });
  return task;
}

}  // namespace varve
