#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "storage/ingest/source.h"
#include "varve/input.h"

namespace varve::reading {

/// Returns `rejects`, having checked that it is not the file of `input` by any name.
const std::string& apart_from(const std::string& rejects, const std::string& input);

/// Appends to the file of --rejects, which other inputs may be appending to as well.
class Rejects {
 public:
  /// Refuses a file that is the input, or that holds anything but rejected rows.
  explicit Rejects(const Input& input);

  void clear();
  void add(std::uint64_t line, std::string_view reason, std::string_view row);

 private:
  void append(std::string_view text);

  std::string path_;
  std::string label_;
  File file_;
};

}  // namespace varve::reading
