#pragma once

#include "engine/language/checked/program.h"

namespace varve {

/// Turns a copy of a partitioned program into its bulk, as division.h describes. The stored facts
/// are those of the result, so what it does is part of the format.
void make_partitioned_bulk(CheckedProgram& program);

}  // namespace varve
