#pragma once

#include <string_view>

#include "storage/table/run.h"
#include "storage/table/sequence.h"

namespace varve {

/// Whole stored sequences, without decoding them.

/// The chunks, with no bounds yet. Of a primary table, `times` may pick those that have such rows.
Run read_sequence(const Sequence& sequence, WriteContext& context, TimeRange times = {});
void find_bounds(const Table& table, Run& run, WriteContext& context);

/// Removes every key that begins with `prefix`.
void erase_prefix(Store& store, std::string_view prefix);

}  // namespace varve
