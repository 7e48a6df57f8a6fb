#pragma once

#include <ranges>
#include <string_view>

#include "varve/database.h"
#include "varve/detail/fact_range.h"

/// Binds a plain struct to a predicate: its fields are the columns, in order. Write it after the
/// struct, in the same namespace. Each use checks it against the declaration, and throws
/// Error::Kind::Usage if they differ.
///
///   int               any integer type       list<T>   std::vector, deque, list
///   float             double, float          set<T>    std::set, unordered_set, or as a list
///   bool, text        bool, std::string      (A, B)    std::pair, std::tuple
///   time              std::chrono::sys_time  T?        std::optional
///   duration          std::chrono::duration  any type  varve::Value
///
/// Under `time int.` times and durations are integers. Times finer than a microsecond are rounded
/// down on the way in. A value that its field cannot hold throws Error::Kind::Data.
#define VARVE_FACT(Struct, predicate)                                                 \
  [[maybe_unused]] constexpr std::string_view varve_predicate(::varve::Tag<Struct>) { \
    return predicate;                                                                 \
  }                                                                                   \
  static_assert(std::is_aggregate_v<Struct>, "VARVE_FACT needs a plain struct")

namespace varve {

/// A range of bound structs, of std::variants of them, or of varve::Facts.
template <typename Range>
concept FactInput =
    std::ranges::input_range<Range> && detail::kIsFact<std::ranges::range_value_t<Range>>;

/// Between C++ values and the library's own, such as the parameters and rows of SQL.
template <typename T>
Value to_value(const T& value) {
  return detail::encode(value);
}
template <typename T>
T value_as(const Value& value) {
  return detail::Codec<T>::decode(value);
}
template <detail::Bound T>
Fact to_fact(const T& fact) {
  return detail::encode_fact(fact);
}
template <detail::Bound T>
T fact_as(const Fact& fact) {
  return detail::Binding<T>::decode(fact);
}

/// `facts<T>(model)` or `model | facts<T>` is a lazy view of a predicate's facts in time order,
/// which keeps the model alive. `facts<T>(model, from)` begins at that time.
template <detail::Bound T>
inline constexpr detail::FactsOf<T> facts;

/// Reads the range once, as it goes, and stores all of it or nothing.
template <FactInput Range>
ChangeReport insert(Database& database, Range&& input) {
  return database.insert_from(detail::fact_reader(database.program(), input));
}

template <FactInput Range>
ChangeReport retract(Database& database, Range&& input) {
  const auto next = detail::fact_reader(database.program(), input);
  std::vector<Fact> all;
  while (std::optional<Fact> fact = next()) all.push_back(std::move(*fact));
  return database.retract(all);
}

/// Database::watch for one struct.
template <detail::Bound T>
void watch(Database& database, std::function<void(const T& fact, bool holds)> callback) {
  detail::check_fact_type<T>(database.program());
  database.watch({std::string(detail::kPredicate<T>)},
                 [callback = std::move(callback)](const Fact& fact, bool holds) {
                   callback(fact_as<T>(fact), holds);
                 });
}

}  // namespace varve
