#include "storage/base/thread_pool.h"

#include <algorithm>
#include <chrono>
#include <system_error>
#include <tuple>
#include <utility>

#include "storage/base/assert.h"

namespace varve {
namespace {

/// Waking a thread takes longer than many a gap between two pieces of work, so a thread looks for
/// a moment before it sleeps.
bool holds_soon(absl::FunctionRef<bool()> condition) {
  const auto end = std::chrono::steady_clock::now() + std::chrono::microseconds(100);
  while (!condition()) {
    if (std::chrono::steady_clock::now() > end) return false;
    std::this_thread::yield();
  }
  return true;
}

}  // namespace

ThreadPool::ThreadPool(std::size_t threads) : threads_(threads) { VARVE_ASSERT(threads > 0); }

ThreadPool::~ThreadPool() {
  if (process_.is_inherited()) {
    std::ignore = workers_.release();
    return;
  }
  {
    const std::lock_guard lock(workers_->mutex);
    closing_ = true;
  }
  workers_->has_work.notify_all();
  for (std::thread& worker : workers_->threads) worker.join();
}

std::shared_ptr<ThreadPool::Job> ThreadPool::enqueue(std::function<void()> work) {
  auto job = std::make_shared<Job>();
  job->work = std::move(work);
  const std::lock_guard lock(workers_->mutex);
  if (workers_->threads.size() < std::min(threads_ - 1, unfinished_ + 1)) {
    try {
      workers_->threads.emplace_back([this] { serve(); });
    } catch (const std::system_error&) {
      // The system has no thread to spare. Whoever waits for the job will run it.
    }
  }
  queue_.push_back(job);
  queued_ = queue_.size();
  ++unfinished_;
  workers_->has_work.notify_one();
  return job;
}

bool ThreadPool::withdraw(const std::shared_ptr<Job>& job) {
  const std::lock_guard lock(workers_->mutex);
  if (std::erase(queue_, job) == 0) return false;
  queued_ = queue_.size();
  --unfinished_;
  return true;
}

bool ThreadPool::run_next() {
  std::unique_lock lock(workers_->mutex);
  if (queue_.empty()) return false;
  const std::shared_ptr<Job> job = std::move(queue_.front());
  queue_.pop_front();
  queued_ = queue_.size();
  lock.unlock();
  std::exchange(job->work, nullptr)();
  lock.lock();
  job->done = true;
  --unfinished_;
  workers_->has_finished.notify_all();
  return true;
}

void ThreadPool::serve() {
  for (;;) {
    if (run_next() || holds_soon([&] { return queued_ > 0; })) continue;
    std::unique_lock lock(workers_->mutex);
    workers_->has_work.wait(lock, [&] { return closing_ || !queue_.empty(); });
    if (closing_) return;
  }
}

void ThreadPool::await(const Job& job, absl::FunctionRef<void()> idle) {
  const auto done = [&] { return job.done.load(); };
  if (holds_soon(done)) return;
  std::unique_lock lock(workers_->mutex);
  while (!workers_->has_finished.wait_for(lock, std::chrono::milliseconds(10), done)) {
    lock.unlock();
    idle();
    lock.lock();
  }
}

void ThreadPool::complete(const std::shared_ptr<Job>& job) {
  if (withdraw(job)) return job->work();
  while (!job->done && run_next()) {
  }
  await(*job, [] {});
}

void ThreadPool::for_each(std::size_t count, absl::FunctionRef<void(std::size_t, std::size_t)> work,
                          absl::FunctionRef<void()> idle) {
  const std::size_t lanes = std::min(threads_, count);
  if (lanes <= 1) {
    for (std::size_t item = 0; item < count; ++item) work(item, 0);
    return;
  }
  // Items begin in order, so all that lie below one that throws are run to their end.
  std::atomic<std::size_t> next = 0;
  std::vector<std::pair<std::size_t, std::exception_ptr>> errors(lanes, {count, nullptr});
  const auto take_items = [&](std::size_t lane) {
    for (std::size_t item = next++; item < count; item = next++) {
      try {
        work(item, lane);
      } catch (...) {
        errors[lane] = {item, std::current_exception()};
        next = count;
      }
    }
  };
  std::vector<Task<void>> helpers(lanes - 1);
  for (std::size_t lane = 1; lane < lanes; ++lane) {
    helpers[lane - 1] = start([&take_items, lane] { take_items(lane); });
  }
  take_items(0);
  for (Task<void>& helper : helpers) {
    if (!withdraw(helper.job_)) await(*helper.job_, idle);
    helper.job_.reset();
  }
  const auto first = std::ranges::min_element(errors, {}, [](const auto& e) { return e.first; });
  if (first->second) std::rethrow_exception(first->second);
}

}  // namespace varve
