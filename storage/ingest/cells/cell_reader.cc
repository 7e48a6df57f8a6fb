#include "storage/ingest/cells/cell_reader.h"

#include <absl/strings/ascii.h>
#include <fast_float/fast_float.h>
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "storage/ingest/cells/durations.h"
#include "storage/ingest/cells/numbers.h"
#include "storage/ingest/stream/text_stream.h"
#include "storage/value/text.h"
#include "storage/value/value_reader.h"
#include "varve/error.h"

namespace varve {
namespace {

Word read_bool(std::string_view text) {
  const auto is = [&](std::string_view word) {
    return std::ranges::equal(text, word, {}, absl::ascii_tolower);
  };
  if (is("true") || is("1") || is("yes") || is("t") || is("y")) return 1;
  if (is("false") || is("0") || is("no") || is("f") || is("n")) return 0;
  throw CellFault(excerpt(text) + " is not a bool: true or false, yes or no, 1 or 0");
}

bool looks_like_null(std::string_view text) {
  const std::string word = absl::AsciiStrToLower(std::string(text.substr(0, 5)));
  return word == "na" || word == "n/a" || word == "#n/a" || word == "null" || word == "none" ||
         word == "nan" || word == "-" || word == "\\n";
}

}  // namespace

CellReader::CellReader(const Type* type, const InputOptions& options, Conventions& conventions)
    : type_(type),
      kind_(type->required()->kind),
      boxed_(type->boxed()),
      has_nulls_(!options.nulls.empty()),
      nulls_(options.nulls),
      conventions_(conventions),
      times_(options, conventions) {}

CellReader::CellReader(const CellReader& other, Conventions& conventions)
    : type_(other.type_),
      kind_(other.kind_),
      boxed_(other.boxed_),
      has_nulls_(other.has_nulls_),
      nulls_(other.nulls_),
      conventions_(conventions),
      times_(other.times_, conventions) {}

bool CellReader::read_plain_float(const Cell& cell, Word& value) const {
  const char mark = cell.form == Cell::Form::Exact ? '.' : conventions_.decimal;
  if (mark == 0) {  // Until the file has shown its decimal mark, only whole numbers are plain.
    if (!read_plain_int(cell.text, value)) return false;
    value = from_float(static_cast<double>(value));
    return true;
  }
  double number = 0;
  const char* end = cell.text.data() + cell.text.size();
  const fast_float::parse_options syntax(fast_float::chars_format::general, mark);
  const auto result = fast_float::from_chars_advanced(cell.text.data(), end, number, syntax);
  value = from_float(number);
  return result.ec == std::errc() && result.ptr == end && std::isfinite(number);
}

bool CellReader::is_empty(const Cell& cell) const {
  if (cell.form == Cell::Form::Blob) return false;
  if (cell.form == Cell::Form::Literal) return cell.text == "null";
  if (cell.form >= Cell::Form::Dash) return true;
  const bool text = is_text();
  if (text && cell.form == Cell::Form::Quoted && cell.text.empty()) return false;
  const std::string_view trimmed = trim(cell.text);
  return (text ? cell.text : trimmed).empty() || std::ranges::find(nulls_, trimmed) != nulls_.end();
}

Word CellReader::read_empty(const Cell& cell, Pool& pool) const {
  if (type_->optional()) return kNull;
  const bool dash = cell.form == Cell::Form::Dash;
  if (dash && type_->kind == Kind::Int) return 0;
  if (type_->kind == Kind::Text && (dash || cell.form <= Cell::Form::Exact)) {
    return pool.intern(dash ? "-" : "");
  }
  if (cell.form == Cell::Form::Missing) {
    throw CellFault(
        fmt::format("the record has no such field{}. Name the right one with --map, or "
                    "declare the column as {}?",
                    cell.text, type_->name));
  }
  throw CellFault(fmt::format("the value is {}; to allow that, declare the column as {}?",
                              cell.form == Cell::Form::Bare ? "empty" : "empty or null",
                              type_->name));
}

Word CellReader::read_blob(std::string_view bytes, Pool& pool) const {
  if (kind_ == Kind::Host || (is_text() && is_utf8(bytes))) return pool.intern(bytes);
  throw CellFault(fmt::format("the blob {} is not of type {}", excerpt(bytes), type_->name));
}

Word CellReader::read(const Cell& cell, Pool& pool) {
  if (is_empty(cell)) return read_empty(cell, pool);
  if (cell.form == Cell::Form::Literal) return read_syntax(type_, cell.text, false, pool);
  if (cell.form == Cell::Form::Blob) return read_blob(cell.text, pool);
  const Type* type = type_->required();
  if (type->kind == Kind::Text) return pool.intern(cell.text);
  const std::string_view text = trim(cell.text);
  try {
    const Word value = read_value(type, text, cell.form == Cell::Form::Exact, pool);
    return type_->optional() ? wrap(type_, value, pool) : value;
  } catch (const CellFault& fault) {
    if (!looks_like_null(text)) throw;
    throw CellFault(fmt::format("{}; if it means no value, use --null={}{}", fault.what(),
                                excerpt(text),
                                type_->optional() ? "" : " and the type " + type->name + "?"));
  }
}

Word CellReader::read_value(const Type* type, std::string_view text, bool exact, Pool& pool) {
  const auto plain = [&] {
    Word whole = 0;
    return exact || read_plain_int(text, whole)
               ? std::string(text)
               : plain_number(text, type->kind == Kind::Int, conventions_);
  };
  switch (type->kind) {
    case Kind::Int: {
      Word value = 0;
      return read_plain_int(text, value) ? value : read_int(plain(), text);
    }
    case Kind::Float: {
      Word value = 0;
      const Cell cell{text, exact ? Cell::Form::Exact : Cell::Form::Bare};
      return read_plain_float(cell, value) ? value : read_float(plain(), text);
    }
    case Kind::Bool: return read_bool(text);
    case Kind::Time: return times_.read(text);
    case Kind::Duration:
      if (const std::optional<Word> micros = read_duration(plain())) return *micros;
      throw CellFault(excerpt(text) +
                      " is not a duration such as 90, 1.5, 5m, 01:30:00, PT5M or 2 days; "
                      "months and years have no fixed length");
    default: return read_syntax(type, text, true, pool);
  }
}

Word CellReader::read_syntax(const Type* type, std::string_view text, bool json, Pool& pool) {
  ValueReader::Fallback fallback;
  if (json) {
    fallback = [&](const Type* item, std::string_view token) {
      // A term within a string is in the language's syntax throughout, which bounds the nesting.
      return item->kind >= Kind::Host ? read_syntax(item, token, false, pool)
                                      : read_value(item, trim(token), true, pool);
    };
  }
  try {
    ValueReader reader(text, pool, fallback);
    const Word value = reader.value(type);
    reader.expect_end();
    return value;
  } catch (const Error& error) {
    throw CellFault(
        fmt::format("{} is not of type {}: {}", excerpt(text), type->name, error.what()));
  }
}

}  // namespace varve
