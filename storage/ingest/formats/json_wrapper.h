#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "storage/ingest/formats/mapping.h"

/// JSON documents that wrap their records in an object: `{"Records": [{...}, {...}]}`. A text may
/// be only the beginning of one, and must lie in a TextBuffer.
namespace varve {

/// What a JSON object has outside its arrays.
struct JsonOutline {
  struct Array {
    std::string path;
    std::size_t inside;  ///< The place after its bracket.
    std::size_t depth;   ///< How many objects it lies in.
  };

  /// Throws CellFault if it nests too deeply.
  explicit JsonOutline(std::string_view object);

  std::vector<std::string> paths;  ///< Of all members.
  std::vector<Array> arrays;       ///< Those that are empty or begin with an object.
  std::size_t size = 0;            ///< 0 if the object does not close.
};

/// The path of the array whose objects suit the mapping better than the object around it does.
std::optional<std::string> find_records(std::string_view text, const Mapping& mapping);

}  // namespace varve
