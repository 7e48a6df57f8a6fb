#pragma once

#include <vector>

#include "storage/records/records.h"

/// A dead end is all that is kept of a failed candidate: when it parted from a surviving path, and
/// when it failed. A late fact can save such a candidate only if it lies at or before the failure.
/// The path is then computed again from the split, which meets the candidate again.
///
/// A path's list ascends in both moments, because an entry that lies within another's span could
/// never decide a rewind and is left out. A long list is shortened by joining neighbours, mostly
/// old ones. That can make a rewind go further back than it must, but never too little.
namespace varve {

void add_dead_end(std::vector<DeadEnd>& ends, DeadEnd end);

/// Removes the entries that split at or after `from`, and returns the latest of their failures.
Moment take_dead_ends(std::vector<DeadEnd>& ends, Moment from);

/// From where a path must be computed again when the input changes at `changed`.
Moment reopening_point(const std::vector<DeadEnd>& ends, Moment changed);

}  // namespace varve
