#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "storage/ingest/formats/mapping.h"

/// Finds records within a JSON document, as in `{"Records": [{...}, {...}]}`, by its punctuation
/// alone. A text may be only the beginning of one, and must lie in a TextBuffer. These functions
/// throw CellFault if it nests too deeply.
namespace varve {

/// Takes `"key":` and the white space after it. Nothing unless the value's start is in view.
std::optional<std::string> take_json_key(std::string_view& in);

/// An array, or an object whose values are the items.
struct JsonCollection {
  std::size_t bracket = 0;  ///< Where it opens.
  std::size_t depth = 0;    ///< How many objects it lies in.
  std::size_t matched = 0;  ///< How much of the path leads to it, with the dot after that.
};

/// The first collection along a dotted path: an array, an object at the path's end, or one whose
/// keys the path gives as `*`.
std::optional<JsonCollection> find_collection(std::string_view object, std::string_view path);

/// The paths of an object's members outside its arrays, for a message.
std::string list_paths(std::string_view object);

struct FoundRecords {
  std::optional<std::string> path;
  std::string doubt;  ///< If not empty, why --records must say where they are.
};

/// The array whose objects suit the mapping better than the object that `text` begins with does.
FoundRecords find_records(std::string_view text, const Mapping& mapping);

}  // namespace varve
