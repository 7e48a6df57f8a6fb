#pragma once

#include <cstddef>
#include <string_view>

namespace varve {

/// How many bytes must be inserted, dropped, replaced or swapped with a neighbour to make one name
/// of the other. Case does not count. Varve's messages use it to suggest what was meant.
std::size_t edit_distance(std::string_view a, std::string_view b);

}  // namespace varve
