#include "storage/store/write_lock.h"

#include <fcntl.h>
#include <pthread.h>
#include <zlib.h>

#include <mutex>
#include <set>

#include "varve/error.h"

namespace varve {
namespace {

constexpr std::string_view kSignalsFile = "SIGNALS";

std::mutex open_locks_mutex;

/// It lies beyond the signals, and is the same in every release.
std::uint64_t byte_of_claim(std::string_view name) {
  return 256 + crc32_z(0, reinterpret_cast<const Bytef*>(name.data()), name.size());
}

/// Never destroyed, since a database in a static variable may outlive it.
std::set<WriteLock*>& open_locks() {
  static auto* const locks = new std::set<WriteLock*>;
  return *locks;
}

}  // namespace

WriteLock::WriteLock(const std::filesystem::path& folder) {
  [[maybe_unused]] static const int registered = ::pthread_atfork(
      [] { open_locks_mutex.lock(); }, [] { open_locks_mutex.unlock(); }, close_all_in_child);
  const std::lock_guard guard(open_locks_mutex);
  file_.emplace(folder / "LOCK", O_RDWR | O_CREAT);
  signals_.emplace(folder / kSignalsFile, O_RDWR | O_CREAT);
  open_locks().insert(this);
}

WriteLock::~WriteLock() {
  const std::lock_guard guard(open_locks_mutex);
  open_locks().erase(this);
  // Closing is not enough while a child that was just forked has yet to close its copy.
  unlock();
  for (std::size_t byte = 0; signals_ && byte < set_.size(); ++byte) signals_->unlock_byte(byte);
}

void WriteLock::unlock() {
  if (file_) file_->unlock();
  is_held_ = false;
}

void WriteLock::set(Signal signal, bool is_on) {
  const auto byte = static_cast<std::uint64_t>(signal);
  if (!signals_ || set_[byte] == is_on) return;
  is_on ? void(signals_->lock_byte(byte, false)) : signals_->unlock_byte(byte);
  set_[byte] = is_on;
}

bool WriteLock::is_set_by_another(Signal signal) const {
  return signals_.value().is_byte_locked_by_another(static_cast<std::uint64_t>(signal));
}

bool WriteLock::is_set_by_any(const std::filesystem::path& folder, Signal signal) {
  const std::optional<File> signals = File::try_to_read(folder / kSignalsFile);
  return signals && signals->is_byte_locked_by_another(static_cast<std::uint64_t>(signal));
}

bool WriteLock::try_claim(std::string_view name) {
  return signals_.value().lock_byte(byte_of_claim(name), true);
}

void WriteLock::drop_claim(std::string_view name) {
  if (signals_) signals_->unlock_byte(byte_of_claim(name));
}

bool WriteLock::try_lock(std::string_view holder) {
  File& file = file_.value();
  if (!file.try_lock()) return false;
  file.truncate();
  file.write_at(0, holder);
  return is_held_ = true;
}

void WriteLock::close_all_in_child() {
  for (WriteLock* lock : open_locks()) {
    lock->file_.reset();
    lock->signals_.reset();
  }
  open_locks_mutex.unlock();
}

void throw_displaced(const std::filesystem::path& folder) {
  throw Error(
      Error::Kind::Database,
      folder.string() + ": was moved, removed or made anew while it was open; open it again");
}

}  // namespace varve
