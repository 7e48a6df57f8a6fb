#pragma once

#include <chrono>
#include <cstdint>
#include <map>
#include <span>

namespace varve {

/// Lets a follower sleep until one of its files grows, one of its pipes has bytes, or another
/// thread rings.
///
/// It may miss a growth, as on a network's file system or past the system's limit on watches. So
/// the caller looks again after a while in any case.
class Alarm {
 public:
  Alarm();
  Alarm(const Alarm&) = delete;
  ~Alarm();

  /// Any thread may call it.
  void ring() const;
  /// `descriptors` are those of the open files and pipes. It also returns for what has happened
  /// since it last did.
  void sleep(std::span<const int> descriptors, std::chrono::milliseconds longest);

 private:
  int bell_;
  int watches_ = -1;
  std::map<std::pair<std::uint64_t, std::uint64_t>, int> watched_;  // By device and inode.
};

}  // namespace varve
