#pragma once

#include <functional>
#include <vector>

#include "varve/input.h"

namespace varve::shell {

/// Set by a host that reads more formats, as the Python package does Parquet. It gives an input for
/// each table in the file or folder, and none for any other file.
inline std::function<std::vector<Input>(const Input&)> find_tables;

inline std::vector<Input> tables_in(const Input& input) {
  return find_tables ? find_tables(input) : std::vector<Input>();
}

}  // namespace varve::shell
