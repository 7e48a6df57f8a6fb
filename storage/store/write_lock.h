#pragma once

#include <bitset>
#include <chrono>
#include <filesystem>
#include <optional>
#include <string_view>

#include "storage/store/file.h"

namespace varve {

/// What one process tells the others by locking a byte of the file `SIGNALS`. So a signal ends with
/// its process, and looking at one disturbs nobody.
enum class Signal : std::uint8_t {
  AtWork,        ///< It is writing, and its interim commits are not for readers.
  Yields,        ///< It writes for as long as it lives, and lets others take their turns.
  Waits,         ///< It wants the write lock.
  WaitsToYield,  ///< Likewise, but it yields too, so there is no hurry.
  Changes,       ///< It makes a change with no run, so readers pass over only what is not durable.
  WillYield,     ///< It is starting, and yields as soon as it has.
};

/// The right to write a database: an exclusive flock(2) on the file `LOCK` in its folder. It is
/// held until unlock(), or until this object goes or its process dies.
///
/// A forked child would share the locks through its copies of the descriptors, and keep them after
/// the parent has gone. So each child closes those copies as it starts.
class WriteLock {
 public:
  static constexpr std::chrono::milliseconds kPause{5};  ///< Between two tries.

  explicit WriteLock(const std::filesystem::path& folder);
  WriteLock(const WriteLock&) = delete;
  ~WriteLock();

  /// If it gets the lock, it writes `holder` into the file for those who then fail to.
  bool try_lock(std::string_view holder);
  void unlock();
  bool is_held() const { return is_held_; }
  /// Whether its file has been moved or removed, so that it keeps no other writer out.
  bool is_displaced() const { return file_ && !file_->has_its_name(); }

  void set(Signal signal, bool is_on);
  bool is_set(Signal signal) const { return set_[static_cast<std::size_t>(signal)]; }
  bool is_set_by_another(Signal signal) const;
  static bool is_set_by_any(const std::filesystem::path& folder, Signal signal);
  /// Reserves a name, also while the write lock is another's. Fails if another has reserved it.
  bool try_claim(std::string_view name);
  void drop_claim(std::string_view name);

 private:
  static void close_all_in_child();

  std::optional<File> file_;  // Both are empty in a forked child.
  std::optional<File> signals_;
  bool is_held_ = false;
  std::bitset<6> set_;
};

[[noreturn]] void throw_displaced(const std::filesystem::path& folder);

}  // namespace varve
