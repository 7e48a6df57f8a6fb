#pragma once

#include <optional>
#include <string>

namespace varve {

/// What a file's name says of its place in a rotated log: `auth.log.2.gz`, `auth.log-20250203`,
/// `auth.2.log` and `auth-2025-02-03.log` are all of `auth.log`.
struct Rotation {
  explicit Rotation(const std::string& path);

  bool is_rotated() const { return number || !date.empty() || is_compressed; }
  /// Within one log, as logrotate numbers its files.
  bool is_older_than(const Rotation& other) const;

  std::string log;
  std::optional<int> number;
  std::string date;
  bool is_compressed = false;
};

}  // namespace varve
