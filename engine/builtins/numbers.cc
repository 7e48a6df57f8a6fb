#include "engine/builtins/numbers.h"

#include <fmt/format.h>

#include <cmath>
#include <optional>

#include "storage/value/calendar.h"
#include "storage/value/encoding.h"

namespace varve {
namespace {

[[noreturn]] void throw_overflow() { throw_evaluation("integer overflow"); }

template <typename Number>
Number divisor(Number number) {
  if (number == 0) throw_evaluation("division by zero");
  return number;
}

std::optional<Word> constant_second(const CallSite& site) {
  if (site.constants[1] == nullptr) return std::nullopt;
  std::string_view bytes = *site.constants[1];
  return decode_int(bytes);
}

bool resolve_remainder(const CallSite& site, Overload& out) {
  out.function =
      word_function(constant_second(site).value_or(0) != 0 ? Errors::None : Errors::Domain,
                    [](const Word* a, Pool&) { return a[1] == -1 ? 0 : a[0] % divisor(a[1]); });
  return true;
}

using Unary = double (*)(double);
using Binary = double (*)(double, double);

void add_float(FunctionTable& table, const char* name, Errors errors, Unary f) {
  table.add(name, {"float"}, "float", word_function(errors, [f](const Word* a, Pool&) {
              return checked_float(f(as_float(a[0])));
            }));
}

void add_float(FunctionTable& table, const char* name, Errors errors, Binary f,
               Intrinsic intrinsic = Intrinsic::None) {
  const auto call = [f](const Word* a, Pool&) {
    return checked_float(f(as_float(a[0]), as_float(a[1])));
  };
  table.add(name, {"float", "float"}, "float", word_function(errors, call, intrinsic));
}

/// An int stays as it is, where widening it first would lose digits.
void add_rounding(FunctionTable& table, const char* name, Unary f) {
  table.add(name, {"int"}, "int",
            word_function(Errors::None, [](const Word* a, Pool&) { return a[0]; }));
  table.add(name, {"float"}, "int", word_function(Errors::Overflow, [f](const Word* a, Pool&) {
              return checked_to_int(f(as_float(a[0])));
            }));
}

double square_root(double x) {
  if (x < 0) throw_evaluation(fmt::format("sqrt of the negative number {}", x));
  return std::sqrt(x);
}

double positive_for(std::string_view function, double x) {
  if (x <= 0) throw_evaluation(fmt::format("{} of {}, which is not positive", function, x));
  return x;
}

double power(double x, double y) {
  if ((x == 0 && y < 0) || (x < 0 && y != std::trunc(y))) {
    throw_evaluation(fmt::format("pow({}, {}) is undefined", x, y));
  }
  return std::pow(x, y);
}

double within_one(std::string_view function, double x) {
  if (std::abs(x) > 1) throw_evaluation(fmt::format("{} of {}, outside -1 to 1", function, x));
  return x;
}

void add_float_arithmetic(FunctionTable& table) {
  const Binary add = [](double x, double y) { return x + y; };
  const Binary subtract = [](double x, double y) { return x - y; };
  const Binary multiply = [](double x, double y) { return x * y; };
  const Binary divide = [](double x, double y) { return x / divisor(y); };
  add_float(table, "+", Errors::Overflow, add, Intrinsic::FloatAdd);
  add_float(table, "-", Errors::Overflow, subtract, Intrinsic::FloatSubtract);
  add_float(table, "*", Errors::Overflow, multiply, Intrinsic::FloatMultiply);
  add_float(table, "/", Errors::Domain, divide, Intrinsic::FloatDivide);
  add_float(table, "%", Errors::Domain,
            [](double x, double y) { return std::fmod(x, divisor(y)); });
  add_float(table, "-", Errors::None, [](double x) { return -x; });
  add_float(table, "abs", Errors::None, [](double x) { return std::abs(x); });
  add_float(table, "bucket", Errors::Domain, float_bucket);
  add_rounding(table, "floor", [](double x) { return std::floor(x); });
  add_rounding(table, "ceil", [](double x) { return std::ceil(x); });
  add_rounding(table, "round", [](double x) { return std::round(x); });
  add_rounding(table, "to_int", [](double x) { return std::trunc(x); });
}

Word integer_power(Word base, Word exponent) {
  if (exponent < 0) throw_evaluation("the exponent of int_pow is negative; `pow` gives a float");
  Word result = 1;
  for (; exponent > 0; exponent /= 2) {
    if (exponent % 2 == 1) result = checked_multiply(result, base);
    if (exponent > 1) base = checked_multiply(base, base);
  }
  return result;
}

int shift_count(Word count) {
  if (count < 0 || count > 63)
    throw_evaluation(fmt::format("a shift by {}, outside 0 to 63", count));
  return static_cast<int>(count);
}

void add_bits(FunctionTable& table) {
  const auto add = [&](const char* name, Errors errors, Word (*f)(Word, Word)) {
    table.add(name, {"int", "int"}, "int",
              word_function(errors, [f](const Word* a, Pool&) { return f(a[0], a[1]); }));
  };
  add("bit_and", Errors::None, [](Word a, Word b) { return a & b; });
  add("bit_or", Errors::None, [](Word a, Word b) { return a | b; });
  add("bit_xor", Errors::None, [](Word a, Word b) { return a ^ b; });
  add("shift_left", Errors::Domain, [](Word a, Word b) { return a << shift_count(b); });
  add("shift_right", Errors::Domain, [](Word a, Word b) { return a >> shift_count(b); });
  add("int_pow", Errors::Domain, integer_power);
  table.add("bit_not", {"int"}, "int",
            word_function(Errors::None, [](const Word* a, Pool&) { return ~a[0]; }));
}

void add_mathematics(FunctionTable& table) {
  add_float(table, "sqrt", Errors::Domain, square_root);
  add_float(table, "pow", Errors::Domain, power);
  add_float(table, "exp", Errors::Overflow, [](double x) { return std::exp(x); });
  add_float(table, "ln", Errors::Domain, [](double x) { return std::log(positive_for("ln", x)); });
  add_float(table, "log10", Errors::Domain,
            [](double x) { return std::log10(positive_for("log10", x)); });
  add_float(table, "sin", Errors::None, [](double x) { return std::sin(x); });
  add_float(table, "cos", Errors::None, [](double x) { return std::cos(x); });
  add_float(table, "tan", Errors::None, [](double x) { return std::tan(x); });
  add_float(table, "asin", Errors::Domain,
            [](double x) { return std::asin(within_one("asin", x)); });
  add_float(table, "acos", Errors::Domain,
            [](double x) { return std::acos(within_one("acos", x)); });
  add_float(table, "atan2", Errors::None, [](double y, double x) { return std::atan2(y, x); });
}

}  // namespace

Word checked_add(Word a, Word b) {
  if (__builtin_add_overflow(a, b, &a)) throw_overflow();
  return a;
}

Word checked_subtract(Word a, Word b) {
  if (__builtin_sub_overflow(a, b, &a)) throw_overflow();
  return a;
}

Word checked_multiply(Word a, Word b) {
  if (__builtin_mul_overflow(a, b, &a)) throw_overflow();
  return a;
}

Word checked_to_int(double value) {
  if (value < -0x1p63 || value >= 0x1p63) throw_overflow();
  return static_cast<Word>(value);
}

Word checked_float(double value) {
  if (!std::isfinite(value)) throw_evaluation("float overflow");
  return from_float(value);
}

Word checked_timestamp(__int128_t micros) {
  if (micros < kMinTimestamp || micros > kMaxTimestamp) {
    throw_evaluation("time overflow: the result is outside the years 0001 to 9999");
  }
  return static_cast<Word>(micros);
}

Word round_down(Word value, Word width) {
  if (width <= 0) throw_evaluation("the width of a bucket must be positive");
  const Word rest = value % width;
  return checked_subtract(value, rest < 0 ? rest + width : rest);
}

double float_bucket(double x, double width) {
  if (width <= 0) throw_evaluation("the width of a bucket must be positive");
  return std::floor(x / width) * width;
}

Resolver quotient_resolver() {
  return [](const CallSite& site, Overload& out) {
    const Word by = constant_second(site).value_or(0);
    const Errors errors = by == 0 ? Errors::Domain : by == -1 ? Errors::Overflow : Errors::None;
    out.function = word_function(errors, [](const Word* a, Pool&) {
      return a[1] == -1 ? checked_subtract(0, a[0]) : a[0] / divisor(a[1]);
    });
    return true;
  };
}

Resolver bucket_resolver(FunctionTable::Call call) {
  return [call = std::move(call)](const CallSite& site, Overload& out) {
    const bool positive = constant_second(site).value_or(0) > 0;
    out.function = word_function(positive ? Errors::Overflow : Errors::Domain, call);
    return true;
  };
}

void add_integer_arithmetic(FunctionTable& table, const char* type) {
  const auto add = [](const Word* a, Pool&) { return checked_add(a[0], a[1]); };
  const auto subtract = [](const Word* a, Pool&) { return checked_subtract(a[0], a[1]); };
  const auto negate = [](const Word* a, Pool&) { return checked_subtract(0, a[0]); };
  const auto abs = [](const Word* a, Pool&) { return a[0] < 0 ? checked_subtract(0, a[0]) : a[0]; };
  const auto bucket = [](const Word* a, Pool&) { return round_down(a[0], a[1]); };
  table.add("+", {type, type}, type, word_function(Errors::Overflow, add, Intrinsic::Add));
  table.add("-", {type, type}, type,
            word_function(Errors::Overflow, subtract, Intrinsic::Subtract));
  table.add("-", {type}, type, word_function(Errors::Overflow, negate));
  table.add("abs", {type}, type, word_function(Errors::Overflow, abs, Intrinsic::Abs));
  table.add("/", {type, type}, "int", quotient_resolver());
  table.add("%", {type, type}, type, resolve_remainder);
  table.add("bucket", {type, type}, type, bucket_resolver(bucket));
}

void add_numbers(FunctionTable& table) {
  const auto multiply = [](const Word* a, Pool&) { return checked_multiply(a[0], a[1]); };
  add_integer_arithmetic(table, "int");
  table.add("*", {"int", "int"}, "int",
            word_function(Errors::Overflow, multiply, Intrinsic::Multiply));
  add_float_arithmetic(table);
  add_mathematics(table);
  add_bits(table);
}

}  // namespace varve
