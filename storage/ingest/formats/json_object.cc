#include "storage/ingest/formats/json_object.h"

#include <fmt/format.h>
#include <simdjson.h>

#include <bit>

#include "storage/ingest/formats/byte_marks.h"
#include "storage/ingest/stream/buffer.h"
#include "storage/ingest/stream/text_stream.h"
#include "storage/value/text.h"

namespace varve {

namespace json = simdjson::ondemand;

static_assert(TextBuffer::kPadding >= simdjson::SIMDJSON_PADDING);
static_assert(simdjson::SIMDJSON_PADDING >= kCellPadding);  // It follows unescaped strings too.

std::size_t json_extent(std::string_view text, std::size_t depth) {
  using Punctuation = ByteSet<6>;
  static const Punctuation kPunctuation({'"', '\\', '{', '}', '[', ']'});
  bool in_string = false;
  std::size_t escaped = std::string_view::npos;  // The place after the last escaping backslash.
  for (std::size_t window = 0; window < text.size(); window += Punctuation::kWindow) {
    for (auto marks = kPunctuation.find(text.data() + window); marks != 0; marks &= marks - 1) {
      const std::size_t i = window + std::countr_zero(marks);
      if (i >= text.size()) return 0;
      if (i == escaped) continue;
      const char c = text[i];
      if (c == '"') {
        in_string = !in_string;
      } else if (in_string) {
        if (c == '\\') escaped = i + 1;
      } else if (c == '{' || c == '[') {
        if (++depth > kMaxJsonDepth) throw CellFault("JSON nests deeper than the limit of 1000");
      } else if (c != '\\' && --depth == 0) {
        return i + 1;
      }
    }
  }
  return 0;
}

std::size_t json_string_extent(std::string_view text) {
  for (std::size_t quote = 0; (quote = text.find('"', quote + 1)) != std::string_view::npos;) {
    if ((quote - text.find_last_not_of('\\', quote - 1)) % 2 == 1) return quote + 1;
  }
  return 0;
}

/// The on-demand parser is used since it hands over a number's own digits, whatever their count.
/// It checks only what is read, so everything is.
struct JsonObjectParser::Walk {
  static constexpr std::size_t kLongestPath = 1024;
  static constexpr std::size_t kDeepestPath = 32;

  void members(json::object object, bool listed, std::size_t depth) {
    const std::size_t parent = path.size();
    for (json::field field : object) {
      const std::string_view key = field.unescaped_key();
      const bool named = listed && parent + key.size() < kLongestPath && depth < kDeepestPath;
      if (named && depth > 0) path.push_back('.');
      if (named) path.append(key);
      const Cell cell = read(field.value(), named, depth + 1);
      if (named) visit(path, cell);
      path.resize(parent);
    }
  }

  Cell read(json::value value, bool listed, std::size_t depth) {
    const std::string_view token = value.raw_json_token();
    if (is_non_finite(token)) return {trim(token), Cell::Form::Exact};
    json::json_type type{};
    check(value.type().get(type) == simdjson::SUCCESS, token);
    switch (type) {
      case json::json_type::string: return {value.get_string(), Cell::Form::Quoted};
      case json::json_type::number: check(value.get_double().error() == 0, token); break;
      case json::json_type::boolean: check(value.get_bool().error() == 0, token); break;
      case json::json_type::null:
        check(trim(token) == "null", token);
        return {{}, Cell::Form::Null};
      case json::json_type::object:
        members(value.get_object(), listed, depth);
        return whole(token, listed);
      case json::json_type::array:
        for (json::value item : value.get_array()) read(item, false, depth + 1);
        return whole(token, listed);
    }
    return {trim(token), Cell::Form::Exact};
  }

  Cell whole(std::string_view bracket, bool listed) const {
    const std::string_view rest = text.substr(bracket.data() - text.data());
    return {rest.substr(0, listed ? json_extent(rest) : 0), Cell::Form::Exact};
  }

  /// JSON has no such numbers, but Python writes them. They matter only to a column that reads
  /// them.
  static bool is_non_finite(std::string_view token) {
    if (token[0] != 'N' && token[0] != 'I' && token[0] != '-') return false;
    return trim(token) == "NaN" || trim(token) == "Infinity" || trim(token) == "-Infinity";
  }

  static void check(bool valid, std::string_view token) {
    if (!valid) throw CellFault(excerpt(trim(token)) + " is not a valid JSON value");
  }

  Visitor visit;
  json::parser parser;
  std::string_view text;
  std::string path;
};

JsonObjectParser::JsonObjectParser(Visitor visit) : walk_(std::make_unique<Walk>()) {
  walk_->visit = std::move(visit);
}

JsonObjectParser::~JsonObjectParser() = default;

void JsonObjectParser::parse(std::string_view object) {
  walk_->text = object;
  walk_->path.clear();
  try {
    json::document document =
        walk_->parser.iterate(object.data(), object.size(), object.size() + TextBuffer::kPadding);
    walk_->members(document.get_object(), true, 0);
  } catch (const simdjson::simdjson_error& error) {
    const std::string near = walk_->path.empty() ? "" : " at key " + excerpt(walk_->path);
    throw CellFault(fmt::format("{} is not valid JSON{}: {}", excerpt(object), near, error.what()));
  }
}

}  // namespace varve
