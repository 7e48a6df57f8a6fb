#pragma once

#include <functional>
#include <string>

#include "varve/input.h"

namespace varve::shell {

/// Set by a host that reads more formats, as the Python package does Parquet. For any other file it
/// returns an empty function.
inline std::function<OpenTable(const std::string& file)> find_table;

inline Input with_table(Input input) {
  if (find_table) input.table = find_table(input.file);
  return input;
}

}  // namespace varve::shell
