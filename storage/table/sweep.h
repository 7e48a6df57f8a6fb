#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "storage/table/fact_source.h"

namespace varve {

/// The encoded rows of one series, ascending. Nothing if there were too many.
using SeriesRows = std::optional<std::vector<std::string>>;

/// Reads many short series of an index at once. `keys` are encoded and ascend, so a chunk is opened
/// once for all the keys in it, where a Scan of each would seek in every generation.
///
/// The index omits nothing, and the source has only slices and a patch that removes no row.
std::vector<SeriesRows> sweep_series(const FactSource& source, const Table& index,
                                     std::span<const std::string> keys, std::size_t most_rows);

}  // namespace varve
