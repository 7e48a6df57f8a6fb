#include "storage/ingest/formats/json_outline.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>
#include <vector>

#include "storage/ingest/cells/numbers.h"
#include "storage/ingest/formats/escapes.h"
#include "storage/ingest/formats/json_object.h"
#include "storage/ingest/stream/text_stream.h"
#include "storage/value/calendar.h"
#include "storage/value/text.h"

namespace varve {
namespace {

constexpr std::size_t kMostOutlined = 2000;
constexpr std::size_t kLongestOutlinedPath = 1024;
constexpr std::size_t kDeepestOutline = 32;
/// Where OCEL 1 and OpenTelemetry keep their events.
constexpr std::string_view kStandardPaths[] = {"ocel:events", "resourceLogs.scopeLogs.logRecords",
                                               "resourceSpans.scopeSpans.spans"};

/// Calls `visit` with each key and the text from its value on, until that returns true.
template <typename Visitor>
void walk_members(std::string_view object, const Visitor& visit) {
  std::string_view in = object.substr(1);
  for (std::size_t size = 1; size != 0 && size != std::string_view::npos;) {
    take_run(in, " \t\r\n,");
    const std::optional<std::string> key = take_json_key(in);
    if (!key || visit(*key, in)) return;
    size = in[0] == '{' || in[0] == '[' ? json_extent(in)
           : in[0] == '"'               ? json_string_extent(in)
                                        : in.find_first_of(",}");
    in.remove_prefix(std::min(size, in.size()));
  }
}

/// The text from the first item of an array, or the first value of an object, on.
std::string_view first_item(std::string_view collection) {
  std::string_view in = collection.substr(1);
  take_run(in, " \t\r\n");
  return collection[0] == '[' || take_json_key(in) ? in : std::string_view();
}

/// What an object has outside its arrays.
struct JsonOutline {
  struct Collection {
    std::string path;
    std::string_view text;  // From its bracket on.
  };

  explicit JsonOutline(std::string_view object) { add(object, "", 1); }

  void add(std::string_view object, const std::string& prefix, std::size_t depth) {
    walk_members(object, [&](const std::string& key, std::string_view value) {
      if (prefix.size() + key.size() >= kLongestOutlinedPath || key.find('\0') != std::string::npos)
        return false;
      const std::string path = prefix + key;
      if (value[0] == '[' && arrays.size() < kMostOutlined) arrays.push_back({path, value});
      if (paths.size() == kMostOutlined) return false;
      paths.push_back(path);
      if (value[0] != '{') return false;
      objects.push_back({path, value});
      if (depth < kDeepestOutline) add(value, path + '.', depth + 1);
      return false;
    });
  }

  std::vector<std::string> paths;
  std::vector<Collection> arrays;
  std::vector<Collection> objects;
};

/// Weighs each array by how many columns its first object has.
class RecordSearch {
 public:
  explicit RecordSearch(const Mapping& mapping) : mapping_(mapping), required_(mapping) {
    std::erase_if(required_.sources, [](const ColumnSource& s) { return s.type->optional(); });
  }

  FoundRecords run(std::string_view text, JsonOutline& outer, bool is_whole_file) {
    most_ = count(outer);
    if (most_ > 0 && has_required(outer)) return {};
    search(outer, "", 1);
    if (found_.path || !is_whole_file) return found_;
    // These may as well be the parts of one record, so they are only pointed out.
    outer.objects.push_back({"*", text});
    outer.objects.insert(outer.objects.end(), outer.arrays.begin(), outer.arrays.end());
    for (const auto& [path, collection] : outer.objects) {
      if (!first_item(collection).starts_with('{')) continue;
      JsonOutline first(first_item(collection));
      if (count(first) == 0) continue;
      first.paths.insert(first.paths.end(), outer.paths.begin(), outer.paths.end());
      if (!has_required(first)) continue;
      found_.doubt = fmt::format(
          "if the records are the values of a JSON {}, say so with --records {}; else name the "
          "fields with --map. There are {}",
          collection[0] == '[' ? "array" : "object", excerpt(path), list_names(outer.paths));
      break;
    }
    return found_;
  }

 private:
  std::size_t count(const JsonOutline& object) const {
    return mapping_.count_found(field_names(object.paths));
  }
  bool has_required(const JsonOutline& object) const {
    return required_.count_found(field_names(object.paths)) == required_.sources.size();
  }

  void search(const JsonOutline& outer, const std::string& prefix, std::size_t level) {
    for (const auto& [path, array] : outer.arrays) {
      if (!first_item(array).starts_with('{')) continue;
      const JsonOutline first(first_item(array));
      const std::size_t columns = count(first);
      // A first object that lacks a `?` column says nothing about the others of its array.
      const bool is_loadable = !required_.sources.empty() && has_required(first);
      if (level == level_ && (is_loadable_ ? is_loadable : columns == most_)) {
        found_.doubt =
            fmt::format("the arrays {} and {} fit the columns; name the records with --records",
                        excerpt(found_.path.value()), excerpt(prefix + path));
      } else if (columns > most_) {
        found_ = {prefix + path};
        most_ = columns;
        level_ = level;
        is_loadable_ = is_loadable;
      }
      if ((columns == 0 || !has_required(first)) && level < kDeepestOutline)
        search(first, prefix + path + '.', level + 1);
    }
  }

  const Mapping& mapping_;
  Mapping required_;
  FoundRecords found_;
  std::size_t most_ = 0;
  std::size_t level_ = 0;     // How many arrays lead to what is found.
  bool is_loadable_ = false;  // Its first object has all the columns that need a value.
};

/// For when nothing says what the records should hold.
std::optional<std::string> longest_array(const JsonOutline& outer) {
  std::optional<std::string> longest;
  std::size_t most = 0;
  for (const auto& [path, array] : outer.arrays) {
    const std::string_view first = first_item(array);
    if (!first.starts_with('{')) continue;
    const std::size_t size = json_extent(array) - 1;  // One that is still open is the longest.
    const std::size_t first_size = json_extent(first);
    const bool is_alone = first_size > 0 && !trim(first.substr(first_size)).starts_with(',');
    if (size <= most || (is_alone && outer.paths.size() > JsonOutline(first).paths.size()))
      continue;
    most = size;
    longest = path;
  }
  return longest;
}

}  // namespace

std::optional<std::string> take_json_key(std::string_view& in) {
  const std::size_t size = in.starts_with('"') ? json_string_extent(in) : 0;
  if (size == 0) return {};
  const std::string_view key = in.substr(1, size - 2);
  in.remove_prefix(size);
  take_run(in, " \t\r\n");
  if (!take_char(in, ':')) return {};
  take_run(in, " \t\r\n");
  return in.empty() ? std::nullopt : std::optional(unescaped(key));
}

std::optional<JsonCollection> find_collection(std::string_view object, std::string_view path) {
  const auto matched_by = [&](std::string_view key) -> std::optional<std::size_t> {
    if (!path.starts_with(key) || (path != key && path[key.size()] != '.')) return {};
    return std::min(key.size() + 1, path.size());
  };
  if (const std::optional<std::size_t> matched = matched_by("*")) return {{0, 0, *matched}};
  std::optional<JsonCollection> found;
  walk_members(object, [&](const std::string& key, std::string_view value) {
    const std::optional<std::size_t> matched = matched_by(key);
    if (!matched || (value[0] != '[' && value[0] != '{')) return false;
    found = value[0] == '[' || matched == path.size()
                ? JsonCollection{}
                : find_collection(value, path.substr(*matched));
    if (!found) return false;
    found->bracket += value.data() - object.data();
    found->depth += 1;
    found->matched += *matched;
    return true;
  });
  return found;
}

std::string list_paths(std::string_view object) {
  const JsonOutline outline(object);
  return outline.paths.empty() ? "no fields" : list_names(outline.paths);
}

FoundRecords find_records(std::string_view text, const Mapping& mapping) {
  JsonOutline outer(text);
  const std::size_t size = json_extent(text);
  const bool is_whole_file = size == 0 || trim(text.substr(size)).empty();
  const bool is_only_array = outer.paths.size() == 1 && outer.arrays.size() == 1;
  if (mapping.sources.empty()) {
    for (const std::string_view path : kStandardPaths) {
      if (find_collection(text, path)) return {std::string(path)};
    }
    return {is_whole_file || is_only_array ? longest_array(outer) : std::nullopt};
  }
  // An empty array shows nothing, so it holds the records only if nothing else can.
  if (is_only_array && first_item(outer.arrays[0].text).starts_with(']') &&
      mapping.count_found(field_names(outer.paths)) == 0 &&
      !std::ranges::all_of(mapping.sources, [](const auto& s) { return s.type->optional(); }))
    return {outer.paths[0]};
  return RecordSearch(mapping).run(text, outer, is_whole_file);
}

}  // namespace varve
