#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "engine/language/checked/rule.h"

/// Reasoning about `X + constant op Y + constant`, over ints, times and durations. The stratifier
/// proves with it, and the planner bounds its scans with it. It also knows the bounds of `bucket`
/// with a constant width, and those of `greatest`.
namespace varve {

/// `variable + offset`, or the constant `offset`. With a `bucket`, it is
/// `bucket(variable + shift, bucket) + offset`.
struct Linear {
  std::optional<VariableId> variable;
  __int128_t offset = 0;
  __int128_t bucket = 0;
  __int128_t shift = 0;

  Linear plus(__int128_t more) const { return {variable, offset + more, bucket, shift}; }
  bool has_base_of(const Linear& other) const {
    return variable == other.variable && bucket == other.bucket && shift == other.shift;
  }
};

/// Looks through Require and Assert, since a literal that holds had no null there, and through the
/// conversion of a T to a T?. So `variable` may be an optional.
std::optional<Linear> as_linear(const Expr& expr);
std::optional<Linear> as_linear(const Pattern& pattern);
/// The same, but nothing for a bucket.
std::optional<Linear> as_sum(const auto& term) {
  const std::optional<Linear> linear = as_linear(term);
  return linear && linear->bucket == 0 ? linear : std::nullopt;
}
/// What the expression is known to be no less than: itself, or the operands of its `greatest`.
std::vector<Linear> lower_bounds_of(const Expr& expr);

/// `low < high` or `low <= high`, whichever way round a test has it.
struct Inequality {
  const Expr& low;
  const Expr& high;
  bool strict;
};
std::optional<Inequality> as_inequality(const Expr& test);

/// A set of inequalities, closed under transitivity.
class Differences {
 public:
  /// `a <= b`.
  void assume(const Linear& a, const Linear& b);
  /// What a test or a match says directly. Other literals add nothing.
  void assume(const Literal& literal);

  /// The least c for which `a <= b + c` follows, if there is one.
  std::optional<__int128_t> bound(const Linear& a, const Linear& b) const;

  /// `bound(a, b)` for one `b` and any `a`, at the cost of one call of it.
  class Bounds {
   public:
    std::optional<__int128_t> of(const Linear& a) const;

   private:
    friend Differences;
    std::size_t node_of(const Linear& term) const;

    std::vector<Linear> buckets_;  // The first nodes; the number zero and the variables follow.
    std::vector<std::optional<__int128_t>> by_node_;
  };
  Bounds bounds(const Linear& b) const;

  /// Drops the inequalities that mention one of these variables.
  void forget(const std::vector<VariableId>& variables);

 private:
  struct Edge {
    Linear a;
    Linear b;
  };
  std::vector<Edge> edges_;
};

}  // namespace varve
