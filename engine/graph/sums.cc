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

Magnitude greatest_or_one(std::span<const Sums> sums, Magnitude Sums::*weight) {
  const Magnitude most = std::ranges::max(sums | std::views::transform(weight), std::less());
  return most.is_zero() ? Magnitude(1) : most;
}

}  // namespace

void Sums::add(const Sums& more, const Price& edge) {
  if (more.is_empty()) return;
  const int order = is_empty()            ? -1
                    : edge.cost.is_zero() ? more.cost.compare(cost)
                                          : (more.cost + edge.cost).compare(cost);
  paths += more.paths;
  if (!more.weight.is_zero()) weight += more.weight * edge.weight;
  if (order > 0) return;
  if (order < 0) {
    cost = more.cost + edge.cost;
    cheapest = cheapest_weight = {};
    surprisal = more.surprisal + edge.surprisal;
  }
  cheapest += more.cheapest;
  surprisal = std::min(surprisal, more.surprisal + edge.surprisal);
  if (!more.cheapest_weight.is_zero())
    cheapest_weight += more.cheapest_weight * edge.cheapest_weight();
}

bool Sums::is_close_to(const Sums& other) const {
  return paths.is_close_to(other.paths) && cost == other.cost &&
         cheapest.is_close_to(other.cheapest) && surprisal == other.surprisal &&
         weight.is_close_to(other.weight) && cheapest_weight.is_close_to(other.cheapest_weight);
}

void Sums::encode(std::string& out) const {
  paths.encode(out);
  encode_cost(cost, out);
  cheapest.encode(out);
  encode_cost(surprisal, out);
  weight.encode(out);
  cheapest_weight.encode(out);
}

Sums Sums::decode(std::string_view& in) {
  return {Magnitude::decode(in), decode_cost(in),
          Magnitude::decode(in), decode_cost(in).convert_to<Surprisal>(),
          Magnitude::decode(in), Magnitude::decode(in)};
}

Sums factor_out(std::span<Sums> sums) {
  VARVE_ASSERT(!sums.empty() && std::ranges::none_of(sums, &Sums::is_empty));
  Sums common{common_factor(sums, &Sums::paths),
              std::ranges::min_element(sums, {}, &Sums::cost)->cost,
              common_factor(sums, &Sums::cheapest),
              std::ranges::min_element(sums, {}, &Sums::surprisal)->surprisal,
              greatest_or_one(sums, &Sums::weight),
              greatest_or_one(sums, &Sums::cheapest_weight)};
  for (Sums& of : sums) {
    of = {of.paths / common.paths,       of.cost - common.cost,
          of.cheapest / common.cheapest, of.surprisal - common.surprisal,
          of.weight / common.weight,     of.cheapest_weight / common.cheapest_weight};
  }
  return common;
}

}  // namespace varve
