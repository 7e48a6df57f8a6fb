#include <cmath>

#include "engine/builtins/numbers.h"
#include "storage/value/calendar.h"
#include "storage/value/limits.h"

namespace varve {
namespace {

void add_shifts(FunctionTable& table) {
  const Function later = word_function(
      Errors::Overflow,
      [](const Word* a, Pool&) { return checked_timestamp(__int128_t{a[0]} + a[1]); },
      Intrinsic::AddTime);
  const auto earlier = [](const Word* a, Pool&) {
    return checked_timestamp(__int128_t{a[0]} - a[1]);
  };
  const auto between = [](const Word* a, Pool&) { return a[0] - a[1]; };
  const auto bucket = [](const Word* a, Pool&) {
    return checked_timestamp(round_down(a[0], a[1]));
  };
  table.add("+", {"time", "duration"}, "time", later);
  table.add("+", {"duration", "time"}, "time", later);
  table.add("-", {"time", "duration"}, "time",
            word_function(Errors::Overflow, earlier, Intrinsic::SubtractTime));
  table.add("-", {"time", "time"}, "duration",
            word_function(Errors::None, between, Intrinsic::Subtract));
  table.add("bucket", {"time", "duration"}, "time", bucket_resolver(bucket));
  table.add("to_time", {"int"}, "time", word_function(Errors::Overflow, [](const Word* a, Pool&) {
              return checked_timestamp(a[0]);
            }));
}

/// The duration is operand `which` and the factor the other one.
Function scale_by_float(int which) {
  return word_function(Errors::Overflow, [which](const Word* a, Pool&) {
    return checked_to_int(std::round(static_cast<double>(a[which]) * as_float(a[1 - which])));
  });
}

void add_durations(FunctionTable& table) {
  const Function multiply = word_function(
      Errors::Overflow, [](const Word* a, Pool&) { return checked_multiply(a[0], a[1]); },
      Intrinsic::Multiply);
  const auto divide = [](const Word* a, Pool&) {
    if (a[1] == from_float(0)) throw_evaluation("division by zero");
    return checked_to_int(std::round(static_cast<double>(a[0]) / as_float(a[1])));
  };
  add_integer_arithmetic(table, "duration");
  table.add("*", {"duration", "int"}, "duration", multiply);
  table.add("*", {"int", "duration"}, "duration", multiply);
  table.add("*", {"duration", "float"}, "duration", scale_by_float(0));
  table.add("*", {"float", "duration"}, "duration", scale_by_float(1));
  table.add("/", {"duration", "int"}, "duration", quotient_resolver());
  table.add("/", {"duration", "float"}, "duration", word_function(Errors::Domain, divide));
  table.add("seconds", {"duration"}, "float", word_function(Errors::None, [](const Word* a, Pool&) {
              return from_float(static_cast<double>(a[0]) / kMicrosPerSecond);
            }));
}

}  // namespace

void add_times(FunctionTable& table) {
  add_durations(table);
  add_shifts(table);
}

}  // namespace varve
