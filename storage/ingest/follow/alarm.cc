#include "storage/ingest/follow/alarm.h"

#include <fmt/format.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <sys/inotify.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <utility>
#include <vector>

namespace varve {

Alarm::Alarm() : bell_(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)) {}

Alarm::~Alarm() {
  close(bell_);
  close(watches_);
}

void Alarm::ring() const { eventfd_write(bell_, 1); }

void Alarm::sleep(std::span<const int> descriptors, std::chrono::milliseconds longest) {
  if (watches_ < 0 && !descriptors.empty()) watches_ = inotify_init1(IN_CLOEXEC | IN_NONBLOCK);
  std::vector<pollfd> waits = {{bell_, POLLIN, 0}, {watches_, POLLIN, 0}};
  auto unwanted = std::exchange(watched_, {});
  for (const int descriptor : descriptors) {
    struct stat status {};
    if (fstat(descriptor, &status) != 0) continue;
    if (!S_ISREG(status.st_mode)) {
      waits.push_back({descriptor, POLLIN, 0});
    } else if (auto known = unwanted.extract({status.st_dev, status.st_ino})) {
      watched_.insert(std::move(known));
    } else {
      const std::string path = fmt::format("/proc/self/fd/{}", descriptor);
      watched_[{status.st_dev, status.st_ino}] =
          inotify_add_watch(watches_, path.c_str(), IN_MODIFY);
      longest = {};  // It may have grown before it was watched.
    }
  }
  for (const auto& [file, watch] : unwanted) inotify_rm_watch(watches_, watch);
  poll(waits.data(), waits.size(), static_cast<int>(longest.count()));
  std::array<char, 4096> events{};
  for (const pollfd& wait : std::span(waits).first(2)) {
    while (wait.revents != 0 && read(wait.fd, events.data(), events.size()) == std::ssize(events)) {
    }
  }
}

}  // namespace varve
