#pragma once

#include <sys/stat.h>

#include <cstdint>
#include <string>
#include <string_view>

#include "storage/ingest/stream/source.h"
#include "varve/input.h"

namespace varve {

/// Appends to the file of --rejects, which other inputs may be appending to as well.
class Rejects {
 public:
  /// Refuses a file that is the input, or that holds anything but rejected rows.
  explicit Rejects(const Input& input);

  void clear();
  bool is(const struct stat& file) const;
  /// `waiting` is called while a pipe is full, and may cancel by throwing.
  void add(std::string_view file, std::uint64_t line, std::string_view reason, std::string_view row,
           const ReadProgress& waiting);

 private:
  void append(std::string_view text, const ReadProgress& waiting);

  std::string path_;
  InputFile file_;
};

}  // namespace varve
