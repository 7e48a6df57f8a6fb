#include "query/sql/bridge/values.h"

#include <fmt/format.h>

#include <cmath>
#include <utility>

#include "query/format/cell.h"
#include "query/sql/bridge/instant.h"
#include "storage/value/calendar.h"
#include "storage/value/encoding.h"
#include "storage/value/iso_time.h"
#include "storage/value/print.h"

namespace varve::sql {
namespace {

double seconds_of(Word micros) {
  return static_cast<double>(micros) / static_cast<double>(kMicrosPerSecond);
}

/// Given a size, SQLite copies the text again whenever it needs a NUL after it.
void set_text(sqlite3_context* context, const std::string& text) {
  const bool has_nul = text.find('\0') != std::string::npos;
  sqlite3_result_text(context, text.c_str(), has_nul ? static_cast<int>(text.size()) : -1,
                      SQLITE_TRANSIENT);
}

/// Shifted past its size, an inline blob is its text with a NUL after it.
void set_inline_text(sqlite3_context* context, Word blob) {
  const std::string_view text = blob_bytes(blob);
  const bool has_nul = std::ranges::find(text, '\0') != text.end();
  const std::uint64_t bytes = static_cast<std::uint64_t>(blob) >> 8;
  sqlite3_result_text(context, reinterpret_cast<const char*>(&bytes),
                      has_nul ? static_cast<int>(text.size()) : -1, SQLITE_TRANSIENT);
}

HostValue blob_value(sqlite3_value* value) {
  HostValue blob{std::string(text_of(value)), "x'"};
  for (const unsigned char byte : blob.bytes) blob.text += fmt::format("{:02x}", byte);
  blob.text += '\'';
  return blob;
}

Value integer_value(std::int64_t number, Kind kind) {
  if (kind == Kind::Bool && (number == 0 || number == 1)) return number == 1;
  if (Word micros = 0;
      kind == Kind::Duration && !__builtin_mul_overflow(number, kMicrosPerSecond, &micros)) {
    return Duration(micros);
  }
  return number;
}

std::optional<Value> typed_text(std::string_view text, const Type* type) {
  if (type->kind == Kind::Time && needs_no_respelling(text)) {
    if (const auto micros = parse_iso_timestamp(text)) return Timestamp(Duration(*micros));
  }
  if (type->kind >= Kind::List && type->kind <= Kind::Term) return parse_compound(type, text);
  return std::nullopt;
}

}  // namespace

const char* declared_type(const Type* type) {
  switch (type->required()->kind) {
    case Kind::Int: return "INTEGER";
    case Kind::Float: return "REAL";
    case Kind::Bool: return "BOOLEAN";
    case Kind::Duration: return "DURATION";
    case Kind::Time: return "TIMESTAMP TEXT COLLATE instant";
    case Kind::List:
    case Kind::Set:
    case Kind::Tuple: return "JSON TEXT";
    default: return "TEXT";
  }
}

bool reads_as_text(const Type* type) {
  const Kind kind = type->required()->kind;
  return kind == Kind::Time || kind >= Kind::Text;
}

std::string_view sql_text(const Type* type, const Word& word, std::string& buffer) {
  type = type->required();
  if (type->kind == Kind::Text) return blob_bytes(word);
  buffer.clear();
  if (type->kind == Kind::Time) {
    print_timestamp(word, ' ', buffer);
  } else if (type->kind == Kind::Term || type->kind == Kind::Host) {
    print_value(type, word, buffer);
  } else {
    print_json(type, word, buffer);
  }
  return buffer;
}

void set_seconds(sqlite3_context* context, Word micros) {
  if (micros % kMicrosPerSecond != 0) return sqlite3_result_double(context, seconds_of(micros));
  sqlite3_result_int64(context, micros / kMicrosPerSecond);
}

void Converter::set_result(sqlite3_context* context, const Type* type, Word word) {
  constexpr std::size_t kMostRemembered = 1 << 18;
  if (type->optional()) {
    if (word == kNull) return sqlite3_result_null(context);
    return set_result(context, type->element(), unwrap(type, word));
  }
  switch (type->kind) {
    case Kind::Int:
    case Kind::Bool: return sqlite3_result_int64(context, word);
    case Kind::Float: return sqlite3_result_double(context, as_float(word));
    case Kind::Duration:
      if (word % kMicrosPerSecond != 0 && std::abs(seconds_of(word)) >= kExactSeconds) {
        if (long_durations_.size() == kMostRemembered) long_durations_.clear();
        long_durations_[seconds_of(word)] = word;
      }
      return set_seconds(context, word);
    case Kind::Time:
      // Rows come in the order of time, and many have the same.
      if (std::exchange(last_time_, word) != word) sql_text(type, word, time_text_);
      return sqlite3_result_text(context, time_text_.c_str(), -1, SQLITE_TRANSIENT);
    case Kind::Text:
      if (is_inline(word)) return set_inline_text(context, word);
      return set_text(context, buffer_.assign(blob_bytes(word)));
    default: sql_text(type, word, buffer_); return set_text(context, buffer_);
  }
}

std::optional<Duration> Converter::duration_of(double seconds) const {
  if (std::abs(seconds) < kExactSeconds) {
    const Word micros = std::llround(seconds * kMicrosPerSecond);
    if (seconds_of(micros) == seconds) return Duration(micros);
  } else if (const auto found = long_durations_.find(seconds); found != long_durations_.end()) {
    return Duration(found->second);
  }
  return std::nullopt;
}

void Converter::read(sqlite3_value* value, const Type* type, Value& out) const {
  const Kind kind = type != nullptr ? type->required()->kind : Kind::Nothing;
  switch (sqlite3_value_type(value)) {
    case SQLITE_NULL: out = Null(); break;
    case SQLITE_INTEGER: out = integer_value(sqlite3_value_int64(value), kind); break;
    case SQLITE_BLOB: out = blob_value(value); break;
    case SQLITE_FLOAT: {
      const double number = sqlite3_value_double(value);
      const auto duration = kind == Kind::Duration ? duration_of(number) : std::nullopt;
      out = duration ? Value(*duration) : Value(number);
      break;
    }
    default:
      const std::string_view text = text_of(value);
      if (auto typed = type != nullptr ? typed_text(text, type->required()) : std::nullopt) {
        out = std::move(*typed);
      } else if (auto* reused = std::get_if<std::string>(&out)) {
        reused->assign(text);
      } else {
        out.emplace<std::string>(text);
      }
  }
}

void set_result(sqlite3_context* context, const Value& value) {
  if (std::holds_alternative<Null>(value)) return sqlite3_result_null(context);
  if (const auto* truth = std::get_if<bool>(&value))
    return sqlite3_result_int(context, *truth ? 1 : 0);
  if (const auto* integer = std::get_if<std::int64_t>(&value))
    return sqlite3_result_int64(context, *integer);
  std::string text;
  append_cell(value, text);
  sqlite3_result_text64(context, text.data(), text.size(), SQLITE_TRANSIENT, SQLITE_UTF8);
}

void bind(sqlite3_stmt* statement, int index, const Value& value) {
  int code = SQLITE_OK;
  if (std::holds_alternative<Null>(value)) {
    code = sqlite3_bind_null(statement, index);
  } else if (const auto* truth = std::get_if<bool>(&value)) {
    code = sqlite3_bind_int(statement, index, *truth ? 1 : 0);
  } else if (const auto* integer = std::get_if<std::int64_t>(&value)) {
    code = sqlite3_bind_int64(statement, index, *integer);
  } else if (const auto* real = std::get_if<double>(&value)) {
    code = sqlite3_bind_double(statement, index, *real);
  } else if (const auto* duration = std::get_if<Duration>(&value)) {
    const Word micros = duration->count();
    code = micros % kMicrosPerSecond == 0
               ? sqlite3_bind_int64(statement, index, micros / kMicrosPerSecond)
               : sqlite3_bind_double(statement, index, seconds_of(micros));
  } else {
    std::string text;
    append_cell(value, text);
    code = sqlite3_bind_text64(statement, index, text.data(), text.size(), SQLITE_TRANSIENT,
                               SQLITE_UTF8);
  }
  check(sqlite3_db_handle(statement), code);
}

}  // namespace varve::sql
