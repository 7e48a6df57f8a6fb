#include <simdjson.h>

#include <algorithm>
#include <charconv>

#include "engine/builtins/function_table.h"
#include "storage/value/text.h"

namespace varve {
namespace {

struct PathStep {
  std::string key;
  std::optional<std::size_t> index;
};

/// `$.user.roles[0]` or `$."a key"`. The `$` may be left out.
std::vector<PathStep> read_path(const std::string_view text) {
  const std::string whole = text.starts_with('$')
                                ? std::string(text.substr(1))
                                : (text.starts_with('[') ? "" : ".") + std::string(text);
  const auto require = [&](bool holds) {
    if (!holds) throw_evaluation(excerpt(text) + " is no JSON path");
  };
  std::vector<PathStep> steps;
  for (std::string_view rest = whole; !rest.empty();) {
    PathStep& step = steps.emplace_back();
    std::size_t end = 0;
    if (rest.starts_with('[')) {
      const auto [stop, error] =
          std::from_chars(rest.begin() + 1, rest.end(), step.index.emplace());
      require(error == std::errc() && stop != rest.end() && *stop == ']');
      end = stop - rest.begin() + 1;
    } else if (rest.starts_with(".\"")) {
      end = rest.find('"', 2) + 1;
      require(end != 0);
      step.key = rest.substr(2, end - 3);
    } else {
      end = std::min(rest.find_first_of(".[", 1), rest.size());
      require(rest.starts_with('.') && end > 1);
      step.key = rest.substr(1, end - 1);
    }
    rest.remove_prefix(end);
  }
  return steps;
}

/// The on-demand parser keeps a number's own digits, however many they are.
Word extract_json(const Word* a, const std::vector<PathStep>& path, Pool& pool) try {
  namespace json = simdjson::ondemand;
  thread_local json::parser parser;
  // Inside an array, even a document that is one number is a value like any other.
  const simdjson::padded_string text("[" + std::string(blob_bytes(a[0])) + "]");
  json::document document = parser.iterate(text);
  json::value value = document.at(0);
  for (const PathStep& step : path) {
    bool is_found = false;
    if (step.index) {
      is_found = value.type() == json::json_type::array &&
                 value.at(*step.index).get(value) == simdjson::SUCCESS;
    } else if (value.type() == json::json_type::object) {
      for (json::field field : value.get_object()) {
        is_found = std::string_view(field.unescaped_key()) == step.key;
        if (is_found) value = field.value();
        if (is_found) break;
      }
    }
    if (!is_found) return kNull;
  }
  const json::json_type type = value.type();
  if (type == json::json_type::string) return pool.intern(std::string_view(value.get_string()));
  std::string_view raw = simdjson::to_json_string(value);
  raw = raw.substr(0, raw.find_last_not_of(" \t\r\n") + 1);
  const bool is_word = type == json::json_type::boolean || type == json::json_type::null;
  return is_word && raw != "true" && raw != "false" ? kNull : pool.intern(raw);
} catch (const simdjson::simdjson_error&) {
  return kNull;
}

}  // namespace

void add_json(FunctionTable& table) {
  table.add("json_extract", {"text", "text"}, "text?",
            reading_last(read_path, extract_json, R"(write one such as "$.user.roles[0]")"));
}

}  // namespace varve
