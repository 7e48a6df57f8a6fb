#include <fmt/format.h>

#include <charconv>

#include "query/sql/bridge/instant.h"
#include "query/sql/functions/call.h"
#include "storage/value/text.h"

namespace varve::sql {
namespace {

bool holds_number(sqlite3_value* value) {
  return sqlite3_value_type(value) == SQLITE_INTEGER || sqlite3_value_type(value) == SQLITE_FLOAT;
}

bool spells_number(sqlite3_value* value) {
  return sqlite3_value_numeric_type(copy_of(value).get()) != SQLITE_TEXT;
}

void pass_operand(const Call& call) {
  const auto demands = static_cast<unsigned>(sqlite3_value_int(call[1]));
  const auto asks = [&](unsigned some) { return (demands & some) != 0; };
  if (asks(kRefuseNumber) && holds_number(call[0])) {
    fail(fmt::format(
        "the query compares a time with a number, {}; datetime(N, 'unixepoch') makes a time of "
        "seconds",
        text_of(call[0])));
  }
  if (asks(kRefuseText) && call.type(0) == SQLITE_BLOB) fail(describe_odd_time(text_of(call[0])));
  if (call.type(0) == SQLITE_TEXT) {
    const std::string_view text = text_of(call[0]);
    if (asks(kRefuseTime) && is_written_time(text)) {
      fail(fmt::format(
          "the time {} is used as a number; datetime(...) around it marks it as a time, and "
          "unixepoch(...) gives its seconds",
          excerpt(text)));
    }
    if (asks(kRefuseWords) && !spells_number(call[0])) {
      fail(fmt::format("the text {} is used as a number; unixepoch(...) gives a time's seconds",
                       excerpt(text)));
    }
    if (asks(kRespell | kRefuseText)) {
      const std::optional<Word> instant = parse_iso_timestamp(text);
      if (instant && asks(kRespell)) return call.give_time(*instant);
      if (!instant && asks(kRefuseText)) fail(describe_odd_time(text));
    }
  }
  sqlite3_result_value(call.context(), call[0]);
}

/// '3600' is ISO 8601 for a year, but in a sum it is surely not meant so.
Word time_in_sum(const Call& call, std::size_t i) {
  if (holds_number(call[i]) || spells_number(call[i]) || !parse_iso_timestamp(text_of(call[i]))) {
    fail(fmt::format("{} is no time; {}", excerpt(text_of(call[i])), kTimeArithmetic));
  }
  return call.time(i);
}

void add_to_time(const Call& call) {
  const std::size_t time = holds_number(call[0]) ? 1 : 0;
  if (!spells_number(call[1 - time])) {
    fail(fmt::format("{} is no number; {}", excerpt(text_of(call[1 - time])), kTimeArithmetic));
  }
  call.give_time(__int128_t{time_in_sum(call, time)} + call.micros(1 - time));
}

void subtract_from_time(const Call& call) {
  const Word time = time_in_sum(call, 0);
  if (holds_number(call[1])) return call.give_time(__int128_t{time} - call.micros(1));
  call.give_seconds(time - time_in_sum(call, 1));
}

void read_float(const Call& call) {
  const std::string_view text = text_of(call[0]);
  double nearest = 0;
  if (std::from_chars(text.data(), text.data() + text.size(), nearest).ec != std::errc()) {
    fail(excerpt(text) + " is no number");
  }
  sqlite3_result_double(call.context(), nearest);
}

}  // namespace

void add_operand_functions(sqlite3* db) {
  add_scalar(db, kOperand, 2, pass_operand);
  add_scalar(db, kAdd, 2, add_to_time);
  add_scalar(db, kSubtract, 2, subtract_from_time);
  add_scalar(db, kExactFloat, 1, read_float);
  add_scalar(db, kMicros, 1,
             [](const Call& call) { sqlite3_result_int64(call.context(), call.time(0)); });
}

}  // namespace varve::sql
