#include "storage/store/write_lock.h"

#include <fcntl.h>
#include <pthread.h>

#include <mutex>
#include <set>

namespace varve {
namespace {

std::mutex open_locks_mutex;

/// Never destroyed, since a database in a static variable may outlive it.
std::set<WriteLock*>& open_locks() {
  static auto* const locks = new std::set<WriteLock*>;
  return *locks;
}

}  // namespace

WriteLock::WriteLock(const std::filesystem::path& path) {
  [[maybe_unused]] static const int registered = ::pthread_atfork(
      [] { open_locks_mutex.lock(); }, [] { open_locks_mutex.unlock(); }, close_all_in_child);
  const std::lock_guard guard(open_locks_mutex);
  file_.emplace(path, O_RDWR | O_CREAT);
  open_locks().insert(this);
}

WriteLock::~WriteLock() {
  const std::lock_guard guard(open_locks_mutex);
  open_locks().erase(this);
  // Closing is not enough while a child that was just forked has yet to close its copy.
  if (file_) file_->unlock();
}

bool WriteLock::try_lock(std::string_view holder) {
  File& file = file_.value();
  if (!file.try_lock()) return false;
  file.truncate();
  file.write_at(0, holder);
  return true;
}

void WriteLock::close_all_in_child() {
  for (WriteLock* lock : open_locks()) lock->file_.reset();
  open_locks_mutex.unlock();
}

}  // namespace varve
