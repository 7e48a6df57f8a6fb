#include "engine/state/census.h"

#include <bit>
#include <cmath>

namespace varve {
namespace {

constexpr double kLogUnits = 0x1p36;

/// Modulo 2^64. Each round of Newton's method doubles the number of right bits, which starts at 3.
std::uint64_t inverse_of(std::uint64_t odd) {
  std::uint64_t inverse = odd;
  for (int round = 0; round < 5; ++round) inverse *= 2 - odd * inverse;
  return inverse;
}

void multiply(Product& product, const ModelCount& factor, int sign) {
  const int twos = std::countr_zero(factor.saturated);
  product.odd *= sign > 0 ? factor.saturated >> twos : inverse_of(factor.saturated >> twos);
  product.twos += std::int64_t{sign} * twos;
  product.log10 += sign * static_cast<__int128_t>(std::round(factor.log10 * kLogUnits));
}

}  // namespace

void count_in(Census& census, const EntityRecord& entity, int sign) {
  const auto add = [&](std::uint64_t& count, std::uint64_t more) {
    count += sign > 0 ? more : -more;
  };
  add(census.searched, 1);
  if (!entity.is_counted) return;
  add(census.revised_inputs, entity.revised_inputs);
  add(census.steps, entity.steps);
  if (entity.is_left_out())
    return add(entity.is_finished ? census.impossible : census.unfinished, 1);
  add(census.doubtful, entity.models.saturated > 1 ? 1 : 0);
  add(census.tied, entity.cheapest.saturated > 1 ? 1 : 0);
  add(census.weightless, entity.is_cheapest_weightless ? 1 : 0);
  multiply(census.models, entity.models, sign);
  multiply(census.cheapest, entity.cheapest, sign);
}

ModelCount count_of(const Product& product) {
  const double log10 = static_cast<double>(product.log10) / kLogUnits;
  // The low 64 bits are the whole product if they have its size, and else are at most half of it.
  const std::uint64_t low = product.twos < 64 ? product.odd << product.twos : 0;
  const double own_log10 = std::log10(static_cast<double>(low));
  return log10 - own_log10 < 0.1 ? ModelCount{low, own_log10} : ModelCount{UINT64_MAX, log10};
}

bool is_same_count(const ModelCount& a, const ModelCount& b) {
  return a.saturated == b.saturated &&
         (a.saturated < UINT64_MAX || std::abs(a.log10 - b.log10) <= 1e-9 * a.log10);
}

}  // namespace varve
