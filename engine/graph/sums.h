#pragma once

#include <span>

#include "engine/graph/cost.h"
#include "engine/graph/magnitude.h"

namespace varve {

/// What is known of a set of paths, without listing them.
///
/// Paths that lie side by side are added, and paths that follow each other are multiplied. So one
/// pass over a graph gives the sums of all its paths, as in the forward algorithm and Viterbi's.
struct Sums {
  Magnitude paths;
  Cost cost;           ///< The least. It has no meaning if there is no path.
  Magnitude cheapest;  ///< How many have that.

  /// Of the one path that has no edge.
  static Sums one() { return {Magnitude(1), 0, Magnitude(1)}; }
  bool is_empty() const { return paths.is_zero(); }

  /// Adds the paths of `more`, each with an edge of that cost at its end.
  void add(const Sums& more, const Cost& edge = 0);
  friend Sums operator*(const Sums& a, const Sums& b) {
    return {a.paths * b.paths, a.cost + b.cost, a.cheapest * b.cheapest};
  }
  bool is_close_to(const Sums& other) const;

  void encode(std::string& out) const;
  static Sums decode(std::string_view& in);
};

/// Divides the sums of one moment's states by what they have in common, and returns that.
///
/// A late fact multiplies all later sums alike, once its own effect on the states has worn off.
/// What is left of them here is then the same as before, and need not be written again.
Sums factor_out(std::span<Sums> sums);

}  // namespace varve
