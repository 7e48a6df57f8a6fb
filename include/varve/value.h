#pragma once

#include <chrono>
#include <cstdint>
#include <string>
#include <variant>
#include <vector>

namespace varve {

/// `duration` and `time` under `time timestamp.`; under `time int.` both are plain integers.
using Duration = std::chrono::microseconds;
using Timestamp = std::chrono::sys_time<Duration>;

struct Value;

struct Null {
  bool operator==(const Null&) const = default;
};

/// A list, a set, a tuple, or a term of a declared type.
struct Compound {
  enum class Shape { List, Set, Tuple, Term };

  Shape shape = Shape::List;
  std::vector<Value> items;
  std::string constructor;  ///< Of a term.

  bool operator==(const Compound&) const;
};

/// A value of a host type.
struct HostValue {
  std::string bytes;  ///< Its serialized form, which is its identity.
  std::string text;   ///< How it prints. Filled in by the library.

  bool operator==(const HostValue& other) const { return bytes == other.bytes; }
};

/// Any value of the rule language, owning its contents.
struct Value : std::variant<Null, bool, std::int64_t, double, std::string, Timestamp, Duration,
                            Compound, HostValue> {
  using variant::variant;
};

inline bool Compound::operator==(const Compound& other) const {
  return shape == other.shape && constructor == other.constructor && items == other.items;
}

struct Fact {
  std::string predicate;
  std::vector<Value> values;  ///< One for each declared column.

  bool operator==(const Fact&) const = default;
};

/// As written in a program: `{1, 2}`, `late(@2001-01-01T00:01:00, "LAS")` (with no full stop).
std::string to_string(const Value& value);
std::string to_string(const Fact& fact);

}  // namespace varve
