#include "storage/ingest/formats/json_wrapper.h"

#include <algorithm>
#include <utility>

#include "storage/ingest/formats/json_object.h"
#include "storage/ingest/stream/text_stream.h"

namespace varve {
namespace {

constexpr std::size_t kMostOutlined = 2000;
constexpr std::size_t kLongestOutlinedPath = 1024;

/// The place of the quote that closes the string which opens at `i`, or at least the text's size.
std::size_t json_string_end(std::string_view text, std::size_t i) {
  for (++i; i < text.size() && text[i] != '"'; ++i) i += text[i] == '\\' ? 1 : 0;
  return i;
}

}  // namespace

JsonOutline::JsonOutline(std::string_view object) {
  std::vector<std::size_t> parents;  // The sizes of their paths.
  std::string path;
  std::string_view last_string;
  for (std::size_t i = 0; i < object.size() && parents.size() <= kMaxJsonDepth; ++i) {
    const char c = object[i];
    if (c == '"') {
      const std::size_t open = std::exchange(i, json_string_end(object, i));
      last_string = object.substr(open + 1, i - open - 1);
    } else if (c == '{') {
      parents.push_back(path.size());
    } else if (parents.empty()) {
      continue;
    } else if (c == ':') {
      path.resize(parents.back(), '.');
      if (path.size() + last_string.size() < kLongestOutlinedPath)
        path.append(parents.size() > 1 ? "." : "").append(last_string);
      if (paths.size() < kMostOutlined) paths.push_back(path);
    } else if (c == '[') {
      const std::string_view inside = trim(object.substr(i + 1));
      const bool has_records = inside.starts_with('{') || inside.starts_with(']');
      if (has_records && arrays.size() < kMostOutlined)
        arrays.push_back({path, i + 1, parents.size()});
      const std::size_t extent = json_extent(object.substr(i));
      if (extent == 0) return;
      i += extent - 1;
    } else if (c == '}') {
      parents.pop_back();
      if (!parents.empty()) continue;
      size = i + 1;
      return;
    }
  }
}

std::optional<std::string> find_records(std::string_view text, const Mapping& mapping) {
  const JsonOutline outer(text);
  const bool is_whole_file = outer.size == 0 || trim(text.substr(outer.size)).empty();
  std::size_t most = mapping.count_found(field_names(outer.paths));
  Mapping required = mapping;
  std::erase_if(required.sources,
                [](const ColumnSource& source) { return source.type->optional(); });
  const bool lacks_required =
      required.count_found(field_names(outer.paths)) < required.sources.size();
  if (most > 0 && !lacks_required) return {};
  std::optional<std::string> best;
  for (const JsonOutline::Array& array : outer.arrays) {
    const std::string_view inside = trim(text.substr(array.inside));
    if (inside.starts_with(']')) {
      if (!best && most == 0 && lacks_required && (is_whole_file || outer.paths.size() == 1))
        best = array.path;
      continue;
    }
    const JsonOutline first(inside);
    std::size_t found = mapping.count_found(field_names(first.paths));
    if (mapping.sources.empty() && (is_whole_file || outer.paths.size() == 1)) {
      found =
          json_extent(text.substr(array.inside - 1)) - 1;  // The longest; most of all, an open one.
      const bool is_lone_object =
          first.size > 0 && !trim(inside.substr(first.size)).starts_with(',');
      if (is_lone_object && outer.paths.size() > first.paths.size()) found = 0;
    }
    if (found <= most) continue;
    most = found;
    best = array.path;
  }
  return best;
}

}  // namespace varve
