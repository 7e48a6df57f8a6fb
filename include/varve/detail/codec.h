#pragma once

#include <cmath>
#include <concepts>
#include <limits>
#include <optional>
#include <ranges>
#include <tuple>
#include <utility>

#include "varve/detail/shape.h"
#include "varve/error.h"

namespace varve::detail {

/// Has `shape()`, `encode(const T&)` to a Value, and `decode(const Value&)` back.
template <typename T>
struct Codec {
  static_assert(sizeof(T) == 0, "this type has no counterpart in rules: see varve/facts.h");
};

template <typename T>
concept Host = requires {
  varve_host_type(Tag<T>{});
};
template <typename T, typename... Options>
concept OneOf = (std::same_as<T, Options> || ...);
template <typename T>
concept Text = OneOf<T, std::string, std::string_view, const char*, char*>;
template <typename T>
concept Integer = std::integral<T> && !OneOf<T, bool, char, wchar_t, char8_t, char16_t, char32_t>;
template <typename T>
concept Collection = std::ranges::input_range<const T> && !Text<T> && !Host<T>;

template <typename T>
Value encode(const T& value) {
  return Codec<std::decay_t<const T>>::encode(value);
}

template <typename Alternative>
const Alternative& expect(const Value& value, std::string_view target) {
  if (const auto* alternative = std::get_if<Alternative>(&value)) return *alternative;
  throw_unfit(value, target);
}

inline Shape named(std::string_view name) { return {Shape::Form::Named, std::string(name), {}}; }

template <>
struct Codec<Value> {
  static Shape shape() { return {}; }
  static Value encode(const Value& value) { return value; }
  static Value decode(const Value& value) { return value; }
};

template <>
struct Codec<bool> {
  static Shape shape() { return named("bool"); }
  static Value encode(bool value) { return value; }
  static bool decode(const Value& value) { return expect<bool>(value, "a bool"); }
};

template <Integer T>
struct Codec<T> {
  static Shape shape() { return named("int"); }
  static Value encode(T value) {
    if (!std::in_range<std::int64_t>(value)) throw_out_of_range(std::to_string(value), "int");
    return static_cast<std::int64_t>(value);
  }
  static T decode(const Value& value) {
    const std::int64_t number = expect<std::int64_t>(value, "an integer");
    if (std::in_range<T>(number)) return static_cast<T>(number);
    throw_unfit(value, (std::is_signed_v<T> ? "a signed " : "an unsigned ") +
                           std::to_string(8 * sizeof(T)) + "-bit integer");
  }
};

template <OneOf<float, double> T>
struct Codec<T> {
  static Shape shape() { return named("float"); }
  static Value encode(T value) { return static_cast<double>(value); }
  static T decode(const Value& value) {
    if (const auto* whole = std::get_if<std::int64_t>(&value)) return static_cast<T>(*whole);
    const double number = expect<double>(value, "a floating-point number");
    if (std::abs(number) > std::numeric_limits<T>::max()) throw_unfit(value, "a 32-bit float");
    return static_cast<T>(number);
  }
};

template <Text T>
struct Codec<T> {
  static Shape shape() { return named("text"); }
  static Value encode(std::string_view value) { return std::string(value); }
  static T decode(const Value& value) {
    static_assert(std::same_as<T, std::string>, "a text is read into a std::string, which owns it");
    return expect<std::string>(value, "a string");
  }
};

template <typename Rep, typename Period>
struct Codec<std::chrono::duration<Rep, Period>> {
  using Span = std::chrono::duration<Rep, Period>;

  static Shape shape() { return named("duration"); }
  static Value encode(Span value) { return to_micros(value); }
  static Span decode(const Value& value) {
    return from_micros(expect<Duration>(value, "a duration"), value);
  }

  static Duration to_micros(Span value) {
    const long double micros = std::chrono::duration<long double, std::micro>(value).count();
    if (!(micros >= -0x1p63L && micros < 0x1p63L)) {
      throw_out_of_range(std::to_string(micros / 1e6L) + " seconds", "a time or duration");
    }
    if constexpr (std::floating_point<Rep>) {
      return Duration(std::llround(micros));
    } else {
      return std::chrono::floor<Duration>(value);
    }
  }

  static Span from_micros(Duration micros, const Value& value) {
    if constexpr (std::integral<Rep>) {
      const long double ticks = std::chrono::duration<long double, Period>(micros).count();
      if (ticks < std::numeric_limits<Rep>::min() || ticks > std::numeric_limits<Rep>::max()) {
        throw_unfit(value, "the range of this std::chrono type");
      }
      if (std::chrono::duration_cast<Duration>(std::chrono::duration_cast<Span>(micros)) !=
          micros) {
        throw_unfit(value, "a std::chrono type of so coarse a unit");
      }
    }
    return std::chrono::duration_cast<Span>(micros);
  }
};

template <typename Span>
struct Codec<std::chrono::sys_time<Span>> {
  static Shape shape() { return named("time"); }
  static Value encode(std::chrono::sys_time<Span> value) {
    return Timestamp(Codec<Span>::to_micros(value.time_since_epoch()));
  }
  static std::chrono::sys_time<Span> decode(const Value& value) {
    const Duration micros = expect<Timestamp>(value, "a time point").time_since_epoch();
    return std::chrono::sys_time<Span>(Codec<Span>::from_micros(micros, value));
  }
};

template <typename T>
struct Codec<std::optional<T>> {
  static Shape shape() { return {Shape::Form::Optional, {}, {Codec<T>::shape()}}; }
  static Value encode(const std::optional<T>& value) {
    return value ? Codec<T>::encode(*value) : Value();
  }
  static std::optional<T> decode(const Value& value) {
    if (std::holds_alternative<Null>(value)) return std::nullopt;
    return Codec<T>::decode(value);
  }
};

template <Collection T>
struct Codec<T> {
  using Item = std::ranges::range_value_t<T>;
  static constexpr bool kIsSet = requires(T set, Item item) { set.insert(item).second; };

  static Shape shape() {
    return {kIsSet ? Shape::Form::Set : Shape::Form::List, {}, {Codec<Item>::shape()}};
  }
  static Value encode(const T& items) {
    Compound result{kIsSet ? Compound::Shape::Set : Compound::Shape::List, {}, {}};
    for (const auto& item : items) result.items.push_back(Codec<Item>::encode(item));
    return result;
  }
  static T decode(const Value& value) {
    const std::vector<Value>& items = expect<Compound>(value, "a collection").items;
    T result;
    for (const Value& item : items) result.insert(result.end(), Codec<Item>::decode(item));
    if (result.size() != items.size()) throw_unfit(value, "a container that would drop some of it");
    return result;
  }
};

template <typename Tuple, typename... Items>
struct TupleCodec {
  static_assert(sizeof...(Items) >= 2, "a tuple has at least two fields");

  static Shape shape() { return {Shape::Form::Tuple, {}, {Codec<Items>::shape()...}}; }
  static Value encode(const Tuple& tuple) {
    const auto pack = [](const Items&... items) {
      return Compound{Compound::Shape::Tuple, {Codec<Items>::encode(items)...}, {}};
    };
    return std::apply(pack, tuple);
  }
  static Tuple decode(const Value& value) {
    const std::vector<Value>& items = expect<Compound>(value, "a tuple").items;
    if (items.size() != sizeof...(Items)) throw_unfit(value, "a tuple of another size");
    auto item = items.begin();
    return Tuple{Codec<Items>::decode(*item++)...};  // Braces evaluate left to right.
  }
};

template <typename... Items>
struct Codec<std::tuple<Items...>> : TupleCodec<std::tuple<Items...>, Items...> {};
template <typename A, typename B>
struct Codec<std::pair<A, B>> : TupleCodec<std::pair<A, B>, std::remove_const_t<A>, B> {};

}  // namespace varve::detail
