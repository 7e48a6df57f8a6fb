#pragma once

#include <span>

#include "engine/graph/magnitude.h"
#include "engine/graph/price.h"

namespace varve {

/// What is known of a set of paths, without listing them.
///
/// Paths that lie side by side are added, and paths that follow each other are multiplied. So one
/// pass over a graph gives the sums of all its paths, as in the forward algorithm and Viterbi's.
struct Sums {
  Magnitude paths;
  Cost cost;           ///< The least. It has no meaning if there is no path.
  Magnitude cheapest;  ///< How many have that.

  /// Under `weigh`: the least of the cheapest, and the sum of the weights of all and of those.
  Surprisal surprisal = 0;
  Magnitude weight;
  Magnitude cheapest_weight;

  /// Of one path.
  static Sums of(const Price& price) {
    return {Magnitude(1),    price.cost,   Magnitude(1),
            price.surprisal, price.weight, price.cheapest_weight()};
  }
  bool is_empty() const { return paths.is_zero(); }

  /// Adds the paths of `more`, each with an edge of that price at its end.
  void add(const Sums& more, const Price& edge = {});
  friend Sums operator*(const Sums& a, const Sums& b) {
    return {a.paths * b.paths,         a.cost + b.cost,     a.cheapest * b.cheapest,
            a.surprisal + b.surprisal, a.weight * b.weight, a.cheapest_weight * b.cheapest_weight};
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
