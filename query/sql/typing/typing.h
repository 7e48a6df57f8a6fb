#pragma once

#include <optional>
#include <string>
#include <vector>

namespace varve::sql {

/// What an expression's values may be. SQLite sees only text in all but the first and the last.
using Kinds = unsigned;
inline constexpr Kinds kNumber = 1;
inline constexpr Kinds kTime = 2;         ///< Spelled as a timestamp column is, so bytes order it.
inline constexpr Kinds kDate = 4;         ///< As `date()` gives it.
inline constexpr Kinds kWrittenTime = 8;  ///< A constant that begins with an ISO 8601 date.
inline constexpr Kinds kTimePart = 16;    ///< Text made from a time, as by `strftime`.
inline constexpr Kinds kText = 32;
inline constexpr Kinds kAnything = 64;  ///< Only running tells, as with a value out of JSON.
inline constexpr Kinds kInstants = kTime | kDate;
inline constexpr Kinds kOfTime = kInstants | kWrittenTime | kTimePart;

/// What is known of an expression before it runs.
struct Typing {
  Kinds kinds = 0;        ///< None for NULL.
  bool affinity = false;  ///< It converts what it is compared with, as a column or a CAST does.
  bool collated = false;  ///< The user has chosen its collation, which keeps the last word.
  /// Some part of it has a COLLATE, which SQLite may apply to the whole.
  bool may_collate = false;
  bool local = false;  ///< As a time it may be what some zone's clocks show, and so not in UTC.

  bool may_be(Kinds some) const { return (kinds & some) != 0; }
  bool only(Kinds some) const { return kinds != 0 && (kinds & ~some) == 0; }
  /// Whether arithmetic would see no more of it than a year.
  bool timed() const { return may_be(kInstants) || only(kWrittenTime); }

  /// Makes it cover the values of another too.
  void add(const Typing& other) {
    kinds |= other.kinds;
    collated |= other.collated;
    may_collate |= other.may_collate;
    local |= other.local;
  }
  bool operator==(const Typing&) const = default;
};

/// Says that a column holds a part of the key of `partition by`. Only queries of shards ask.
struct KeyPart {
  std::size_t source = 0;  ///< Numbers the table or subquery of a FROM whose entity it names.
  std::size_t part = 0;
  bool padded = false;  ///< An outer join may have put NULL in its place.

  bool operator==(const KeyPart&) const = default;
};

struct TypedColumn {
  std::string name;
  Typing typing;
  bool hidden = false;  ///< `*` leaves it out.
  bool stored = false;  ///< It is a table's own, with that table's collation.
  std::optional<KeyPart> key;

  bool operator==(const TypedColumn&) const = default;
};
using TypedColumns = std::vector<TypedColumn>;

}  // namespace varve::sql
