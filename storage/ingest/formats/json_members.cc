#include "storage/ingest/formats/json_members.h"

#include <fmt/format.h>

#include <utility>

#include "storage/ingest/formats/escapes.h"
#include "storage/ingest/stream/text_stream.h"
#include "storage/value/calendar.h"
#include "storage/value/text.h"

namespace varve {
namespace {

constexpr int kDeepestText = 3;

/// Of an array such as `[100, 105]`.
std::optional<std::string> listed_bytes(std::string_view array) {
  std::string bytes;
  if (!take_char(array, '[')) return {};
  do {
    array = trim(array);
    const int byte = take_digits(array, 1, 3).value_or(256);
    if (byte > 255) return {};
    bytes.push_back(static_cast<char>(byte));
    array = trim(array);
  } while (take_char(array, ','));
  return array == "]" ? std::optional(bytes) : std::nullopt;
}

}  // namespace

void JsonMembers::read(std::string_view object, Record& record) {
  scratch_.clear();
  is_journal_ = false;
  try {
    parser_.parse(object);
  } catch (const CellFault& fault) {
    record.fault = fault.what();
  }
  if (is_journal_ && record.fault.empty()) decode_bytes(record);
}

void JsonMembers::visit(const std::string& path, Cell value, int depth) {
  if (path.starts_with('_'))
    is_journal_ = is_journal_ || path == "__REALTIME_TIMESTAMP" || path == "__CURSOR";
  const NamedFields::Use& use = fields_.use_of(path);
  const bool is_text = value.form == Cell::Form::Quoted;
  if (is_text && mending_.is_wanted()) value.text = mending_.apply(value.text, scratch_);
  fields_.place(use, value);
  if (is_text && use.has_wanted_parts && depth < kDeepestText)
    look_inside(path, trim(value.text), depth);
}

/// Any text may begin with a brace, so one that is no JSON object is simply a text.
void JsonMembers::look_inside(const std::string& path, std::string_view text, int depth) {
  if (!text.starts_with('{') || !text.ends_with('}')) return;
  inside_.clear();
  try {
    const std::string_view object = scratch_.keep(text);
    if (json_extent(object) != object.size()) return;
    inner_parser_.parse(object);
  } catch (const CellFault&) {
    return;
  }
  for (const auto& [name, value] : std::exchange(inside_, {})) {
    visit(fmt::format("{}.{}", path, name), value, depth + 1);
  }
}

/// journalctl writes a text that has a control character as the array of its bytes.
void JsonMembers::decode_bytes(Record& record) {
  for (std::size_t i = 0; i < record.cells.size(); ++i) {
    Cell& cell = record.cells[i];
    if (cell.form != Cell::Form::Exact || fields_.kind(i) != Kind::Text) continue;
    const std::optional<std::string> bytes = listed_bytes(cell.text);
    if (!bytes) continue;
    cell = {mending_.apply(scratch_.keep(*bytes), scratch_), Cell::Form::Quoted};
    if (is_utf8(cell.text)) continue;
    record.fault = invalid_escapes(cell.text);
  }
}

}  // namespace varve
