#pragma once

#include <span>

#include "storage/store/store.h"
#include "storage/table/table.h"

namespace varve {

/// Removes a predicate's rows at and after `time` from one segment, at a cost in proportion to
/// what goes. `tables` are its primary and then its indexes. Returns the number of rows removed.
std::uint64_t truncate_tables(Store& store, SegmentId segment, std::span<const Table> tables,
                              Word time);

/// Removes every key that begins with `prefix`.
void erase_prefix(Store& store, std::string_view prefix);

}  // namespace varve
