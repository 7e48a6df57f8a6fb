#include "engine/graph/sums.h"

#include <algorithm>
#include <numeric>

#include "storage/base/assert.h"

namespace varve {
namespace {

/// A count that is exact stays so, since it may be the only one to reach the end.
Magnitude common_factor(std::span<const Sums> sums, Magnitude Sums::*count) {
  const Magnitude least = std::ranges::min(sums | std::views::transform(count), std::less());
  if (!least.is_exact()) return least;
  std::uint64_t divisor = 0;
  for (const Sums& of : sums)
    divisor = (of.*count).is_exact() ? std::gcd(divisor, (of.*count).saturated()) : 1;
  return Magnitude(static_cast<long double>(divisor));
}

}  // namespace

void Sums::add(const Sums& more, const Cost& edge) {
  if (more.is_empty()) return;
  const int order = is_empty()       ? -1
                    : edge.is_zero() ? more.cost.compare(cost)
                                     : (more.cost + edge).compare(cost);
  paths += more.paths;
  if (order == 0) cheapest += more.cheapest;
  if (order >= 0) return;
  cost = more.cost + edge;
  cheapest = more.cheapest;
}

bool Sums::is_close_to(const Sums& other) const {
  return paths.is_close_to(other.paths) && cost == other.cost &&
         cheapest.is_close_to(other.cheapest);
}

void Sums::encode(std::string& out) const {
  paths.encode(out);
  encode_cost(cost, out);
  cheapest.encode(out);
}

Sums Sums::decode(std::string_view& in) {
  return {Magnitude::decode(in), decode_cost(in), Magnitude::decode(in)};
}

Sums factor_out(std::span<Sums> sums) {
  VARVE_ASSERT(!sums.empty() && std::ranges::none_of(sums, &Sums::is_empty));
  Sums common{common_factor(sums, &Sums::paths),
              std::ranges::min_element(sums, {}, &Sums::cost)->cost,
              common_factor(sums, &Sums::cheapest)};
  for (Sums& of : sums)
    of = {of.paths / common.paths, of.cost - common.cost, of.cheapest / common.cheapest};
  return common;
}

}  // namespace varve
