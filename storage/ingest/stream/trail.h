#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

namespace varve {

/// Checksums of a few records of a file: the first ones, some at doubling distances, and the last
/// that was read. They tell that file, or a copy of it, from others, and hold none of its text.
struct Trail {
  struct Mark {
    std::uint64_t offset = 0;  ///< In the decoded text.
    std::uint64_t size = 0;
    std::uint32_t checksum = 0;

    bool operator==(const Mark&) const = default;
  };

  static std::uint32_t checksum_of(std::string_view text);

  void add(std::uint64_t offset, std::string_view record);
  bool operator==(const Trail&) const = default;

  std::vector<Mark> marks;  ///< Ascending.
};

}  // namespace varve
