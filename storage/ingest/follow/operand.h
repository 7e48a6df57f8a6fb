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
  /// Those that may be what rotation has made of them.
  std::vector<std::string> rotated_files() const;

  std::string path;
  std::string glob;
  Word since = 0;  ///< When it was first followed. Files that were rotated before are not its own.
};

/// The files beside a log that have its name_stem().
std::vector<std::string> namesakes(const std::string& log);

/// `app` for `/var/log/app.log.1`: what rotation is likely to leave of a name.
std::string name_stem(const std::string& path);

}  // namespace varve
