#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace varve::shell {

struct Session;

struct Completions {
  std::size_t replaced = 0;          ///< How many bytes before the cursor they stand for.
  std::vector<std::string> choices;  ///< In order.
};

/// What could come at the end of `line`: commands, options, files, tables, columns or keywords.
Completions complete(const Session& session, std::string_view line);

}  // namespace varve::shell
