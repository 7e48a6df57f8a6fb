#pragma once

#include <functional>
#include <memory>
#include <variant>

#include "varve/detail/codec.h"
#include "varve/detail/fields.h"

/// Between bound structs and Facts.
namespace varve::detail {

template <typename T>
concept Bound = requires {
  varve_predicate(Tag<T>{});
};
template <Bound T>
inline constexpr std::string_view kPredicate = varve_predicate(Tag<T>{});

template <typename T>
inline constexpr bool kIsFact = Bound<T> || std::same_as<T, Fact>;
template <typename... Ts>
inline constexpr bool kIsFact<std::variant<Ts...>> = (kIsFact<Ts> && ...);

template <typename T, typename Fields = decltype(tie_fields(std::declval<T>()))>
struct Binding;

template <typename T, typename... Fields>
struct Binding<T, std::tuple<const Fields&...>> {
  static void check(const Program& program) {
    check_fields(program, kPredicate<T>, {Codec<Fields>::shape()...});
  }

  static Fact encode(const T& value) {
    Fact fact{std::string(kPredicate<T>), {}};
    fact.values.reserve(sizeof...(Fields));
    const auto add_all = [&](const Fields&... fields) {
      (fact.values.push_back(Codec<Fields>::encode(fields)), ...);
    };
    try {
      std::apply(add_all, tie_fields(value));
    } catch (const Error& error) {
      throw_in_field(kPredicate<T>, fact.values.size(), error.what());
    }
    return fact;
  }

  static T decode(const Fact& fact) {
    check_arity(fact, kPredicate<T>, sizeof...(Fields));
    std::size_t read = 0;
    try {
      return T{Codec<Fields>::decode(fact.values[read++])...};  // Left to right.
    } catch (const Error& error) {
      throw_in_field(kPredicate<T>, read - 1, error.what());
    }
  }
};

template <typename T>
void check_fact_type(const Program& program) {
  if constexpr (Bound<T>) {
    Binding<T>::check(program);
  } else if constexpr (!std::same_as<T, Fact>) {
    [&]<typename... Ts>(Tag<std::variant<Ts...>>) {
      (check_fact_type<Ts>(program), ...);
    }(Tag<T>{});
  }
}

template <typename T>
Fact encode_fact(const T& value) {
  if constexpr (Bound<T>) {
    return Binding<T>::encode(value);
  } else if constexpr (std::same_as<T, Fact>) {
    return value;
  } else {
    return std::visit([](const auto& alternative) { return encode_fact(alternative); }, value);
  }
}

using FactReader = std::function<std::optional<Fact>()>;

/// Takes one fact a call from `range`, which must outlive the reader.
template <typename Range>
FactReader fact_reader(const Program& program, Range& range) {
  using Item = std::ranges::range_value_t<Range>;
  check_fact_type<Item>(program);
  // Shared, because std::function copies and an input iterator may not.
  auto position = std::make_shared<std::ranges::iterator_t<Range>>(std::ranges::begin(range));
  return [position, end = std::ranges::end(range)]() -> std::optional<Fact> {
    if (*position == end) return std::nullopt;
    Fact fact = encode_fact<Item>(**position);
    ++*position;
    return fact;
  };
}

}  // namespace varve::detail
