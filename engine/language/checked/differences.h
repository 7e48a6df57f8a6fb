#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "engine/language/checked/rule.h"

/// Reasoning about `X + constant op Y + constant`, over ints, times and durations. The stratifier
/// proves with it, and the planner bounds its scans with it.
namespace varve {

/// `variable + offset`, or the constant `offset`.
struct Linear {
  std::optional<VariableId> variable;
  __int128_t offset = 0;
};

/// Looks through Require and Assert, since a literal that holds had no null there, and through the
/// conversion of a T to a T?. So `variable` may be an optional.
std::optional<Linear> as_linear(const Expr& expr);
std::optional<Linear> as_linear(const Pattern& pattern);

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
