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

void pass_operand(const Call& call, const Doubt& doubt) {
  const auto demands = static_cast<unsigned>(sqlite3_value_int(call[1]));
  const auto asks = [&](unsigned some) { return (demands & some) != 0; };
  if (asks(kDoubtNumber) && holds_number(call[0])) doubt(kDoubtNumber, call[0]);
  if (asks(kDoubtText) && call.type(0) == SQLITE_BLOB) doubt(kDoubtText, call[0]);
  if (call.type(0) == SQLITE_TEXT) {
    const std::string_view text = text_of(call[0]);
    if (asks(kDoubtTime) && is_written_time(text)) doubt(kDoubtTime, call[0]);
    if (asks(kDoubtWords) && !spells_number(call[0])) doubt(kDoubtWords, call[0]);
    if (asks(kRespell | kDoubtText)) {
      const std::optional<Word> instant = parse_instant(text);
      if (instant && asks(kRespell)) return call.give_time(*instant);
      if (!instant && asks(kDoubtText)) doubt(kDoubtText, call[0]);
    }
  }
  sqlite3_result_value(call.context(), call[0]);
}

/// '3600' is ISO 8601 for a year, but in a sum it is surely not meant so.
Word time_in_sum(const Call& call, std::size_t i) {
  if (holds_number(call[i]) || spells_number(call[i]) || !parse_instant(text_of(call[i]))) {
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

std::string describe_odd_time(std::string_view text) {
  return excerpt(text) + " is no ISO 8601 time, so it is compared as text";
}

std::string describe_doubt(unsigned demand, sqlite3_value* value) {
  const std::string text(text_of(copy_of(value).get()));
  switch (demand) {
    case kDoubtNumber:
      return fmt::format(
          "the query compares a time with a number, {}; datetime(N, 'unixepoch') "
          "makes a time of seconds",
          text);
    case kDoubtText: return describe_odd_time(text);
    case kDoubtTime:
      return fmt::format(
          "the time {} is used as a number; datetime(...) around it marks it as a "
          "time, and unixepoch(...) gives its seconds",
          excerpt(text));
    default:
      return fmt::format("the text {} is used as a number; unixepoch(...) gives a time's seconds",
                         excerpt(text));
  }
}

void add_operand_functions(sqlite3* db, const Doubt& doubt) {
  const auto pass = [](sqlite3_context* context, int count, sqlite3_value** arguments) {
    try {
      pass_operand({context, count, arguments}, *static_cast<Doubt*>(sqlite3_user_data(context)));
    } catch (...) {
      report_exception(context);
    }
  };
  // It counts as deterministic, so that a constant operand is looked at once and can bound a scan.
  check(db, sqlite3_create_function(db, kOperand, 2, SQLITE_UTF8 | SQLITE_DETERMINISTIC,
                                    const_cast<Doubt*>(&doubt), pass, nullptr, nullptr));
  add_scalar(db, kAdd, 2, add_to_time);
  add_scalar(db, kSubtract, 2, subtract_from_time);
  add_scalar(db, kExactFloat, 1, read_float);
  add_scalar(db, kMicros, 1,
             [](const Call& call) { sqlite3_result_int64(call.context(), call.time(0)); });
}

}  // namespace varve::sql
