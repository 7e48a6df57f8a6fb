#pragma once

#include <vector>

#include "storage/records/records.h"

/// All that is kept of failed candidates. A late fact can bring one back only if it lies at or
/// before the moment of its failure, and the path is then computed again from the candidate's
/// split.
///
/// A list ascends in both moments: an entry within another's span adds nothing and is left out.
/// A long list is coarsened, the oldest part most, which can only make a rewind go further back.
namespace varve {

void add_dead_end(std::vector<DeadEnd>& ends, DeadEnd end);

/// Removes the entries that split at or after `from`, and returns the latest of their failures.
Moment take_dead_ends(std::vector<DeadEnd>& ends, Moment from);

/// From where a path must be computed again when the input changes at `changed`.
Moment reopening_point(const std::vector<DeadEnd>& ends, Moment changed);

}  // namespace varve
