#pragma once

#include "storage/records/records.h"

namespace varve {

inline constexpr ModelCount kOneModel{1, 0};

/// Adds an entity to the census, or with `sign` -1 takes it out.
void count_in(Census& census, const EntityRecord& entity, int sign);

ModelCount count_of(const Product& product);
/// The same, but for the rounding of counts that are too large to be exact.
bool is_same_count(const ModelCount& a, const ModelCount& b);

}  // namespace varve
