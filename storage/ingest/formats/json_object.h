#pragma once

#include <functional>
#include <memory>
#include <string>
#include <string_view>

#include "storage/ingest/stream/record.h"

namespace varve {

/// The size of the object or array that `text` begins with, by its brackets alone; 0 if it does
/// not close. `text` must lie in a TextBuffer. Throws CellFault if it nests deeper than
/// kMaxJsonDepth. With a `depth`, `text` begins between two values, within so many brackets.
std::size_t json_extent(std::string_view text, std::size_t depth = 0);

/// The same for a string, with its quotes.
std::size_t json_string_extent(std::string_view text);

/// Checks JSON objects in full and lists their members, the nested ones too.
class JsonObjectParser {
 public:
  /// Gets a dotted path and its value, which lasts until the next parse.
  using Visitor = std::function<void(const std::string& path, Cell value)>;

  explicit JsonObjectParser(Visitor visit);
  ~JsonObjectParser();

  /// `object` must lie in a TextBuffer and have passed json_extent. Throws CellFault if malformed.
  void parse(std::string_view object);

 private:
  struct Walk;
  std::unique_ptr<Walk> walk_;
};

}  // namespace varve
