#include "storage/store/folder.h"

#include <absl/cleanup/cleanup.h>
#include <absl/time/clock.h>
#include <absl/time/time.h>
#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <charconv>
#include <thread>

#include "varve/error.h"

namespace varve {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view kFormatLead = "Varve database, format ";
constexpr std::string_view kUnfinished = "UNFINISHED";

[[noreturn]] void refuse(const fs::path& path, std::string_view why) {
  throw Error(Error::Kind::Database, fmt::format("{}: {}", path.string(), why));
}

template <typename Number>
Number leading_number(std::string_view text) {
  Number number = 0;
  std::from_chars(text.data(), text.data() + text.size(), number);
  return number;
}

std::string describe_this_process() {
  std::string command = read_small_file("/proc/self/cmdline").value_or("").substr(0, 200);
  // An option may hold a secret, or the very value that is being erased.
  command.resize(std::min(command.size(), command.find(std::string("\0-", 2))));
  std::ranges::replace_if(
      command, [](unsigned char c) { return c < ' ' || c > '~'; }, ' ');
  command.erase(command.find_last_not_of(' ') + 1);
  return fmt::format("process {} ({}) since {}", ::getpid(), command,
                     absl::FormatTime("%Y-%m-%d %H:%M:%S UTC", absl::Now(), absl::UTCTimeZone()));
}

void require_vacant(const fs::path& path) {
  if (!fs::exists(path)) return;
  if (!fs::is_directory(path)) refuse(path, "exists and is not a folder");
  if (fs::exists(path / "FORMAT")) refuse(path, "is a database already");
  if (!fs::is_empty(path) && !fs::exists(path / kUnfinished)) {
    refuse(path, "exists and is not empty");
  }
}

}  // namespace

Folder::Folder(fs::path path) : path_(std::move(path)) {
  std::error_code error;
  if (!fs::exists(path_, error)) {
    refuse(path_, error ? error.message() : "no such database; `varve init` creates one");
  }
  const std::string text = read_small_file(path_ / "FORMAT").value_or("");
  if (text.starts_with(kFormatLead)) format_ = leading_number<int>(text.substr(kFormatLead.size()));
  if (format_ > 0) return;
  if (fs::exists(path_ / kUnfinished, error)) refuse(path_, "was never finished; create it again");
  if (fs::exists(store() / "CURRENT", error)) {
    refuse(path_, "its FORMAT file is missing or damaged");
  }
  refuse(path_, "not a Varve database");
}

void Folder::create(const fs::path& path, int format,
                    const std::function<void(const Folder&)>& fill) {
  fs::path target = fs::absolute(path).lexically_normal();
  if (!target.has_filename()) target = target.parent_path();
  require_vacant(path);
  // A folder that exists may be a mount point or someone's working folder, so it is not replaced.
  const bool in_place = fs::exists(target);
  const fs::path site =
      in_place ? target : target.parent_path() / ("." + target.filename().string() + ".unfinished");
  fs::create_directories(site);
  Folder folder(site, format);
  File(site / kUnfinished, O_WRONLY | O_CREAT).sync();
  WriteLock held(site);
  folder.acquire(held, false, [] {});
  require_vacant(path);
  const auto clear = [&](std::error_code ignored = {}) {
    for (const char* name : {"store", "staging", "COMMIT", "JOURNAL"})
      fs::remove_all(site / name, ignored);
  };
  try {
    clear();
    fill(folder);
    folder.set_format(format);
  } catch (...) {
    clear();
    std::error_code ignored;
    if (!in_place) fs::remove_all(site, ignored);
    throw;
  }
  if (!in_place) fs::rename(site, target);
  fs::remove(target / kUnfinished);
  sync_folder(target);
  sync_folder(target.parent_path());
}

void Folder::set_format(int format) {
  replace_file(path_ / "FORMAT", fmt::format("{}{}\n", kFormatLead, format));
  format_ = format;
}

void Folder::acquire(WriteLock& lock, bool waits, const std::function<void()>& poll) const {
  const Signal signal = lock.is_set(Signal::Yields) ? Signal::WaitsToYield : Signal::Waits;
  const absl::Cleanup stop_waiting = [&] { lock.set(signal, false); };
  while (!lock.try_lock(describe_this_process())) {
    // One that yields may be ending just now, and is then waited for too.
    waits = waits || lock.is_set_by_another(Signal::WillYield) ||
            lock.is_set_by_another(Signal::Yields);
    if (!waits) {
      throw Error(Error::Kind::Busy,
                  fmt::format("{} is being written by {}; --wait waits for it", path_.string(),
                              read_small_file(path_ / "LOCK").value_or("another process")));
    }
    lock.set(signal, true);
    poll();
    std::this_thread::sleep_for(WriteLock::kPause);
  }
}

std::uint64_t Folder::least_commit() const {
  return leading_number<std::uint64_t>(read_small_file(path_ / "COMMIT").value_or(""));
}

void Folder::set_least_commit(std::uint64_t number) const {
  try {
    File(path_ / "COMMIT.new", O_WRONLY | O_CREAT | O_TRUNC)
        .write_at(0, fmt::format("{}\n", number));
    fs::rename(path_ / "COMMIT.new", path_ / "COMMIT");
  } catch (const std::runtime_error&) {
    // The commit itself is durable, and must not be reported as failed.
  }
}

}  // namespace varve
