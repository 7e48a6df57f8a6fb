#pragma once

#include <string>
#include <vector>

#include "storage/value/word.h"

namespace varve {

/// A name or a wildcard that is followed. All its paths are absolute.
struct Operand {
  /// Throws Error::Kind::Data for a folder.
  explicit Operand(const std::string& file);

  bool fits(const std::string& other) const;
  std::vector<std::string> files() const;
  /// Those that are named as logrotate would name them, such as `NAME.1` and `NAME-20250203`.
  std::vector<std::string> rotated_files() const;

  std::string path;
  std::string glob;
  Word since = 0;  ///< When it was first followed. Files that were rotated before are not its own.
};

}  // namespace varve
