#pragma once

#include "engine/language/checked/program.h"

namespace varve {

/// Throws Error::Kind::Program unless databases that each have the keyed inputs of some entities,
/// and all other inputs, together derive what one database would. That asks of every keyed atom
/// what `partition by` asks only of the uncertain ones, and that only an entity's own facts lead to
/// more of them.
void check_shardable(const CheckedProgram& program);

}  // namespace varve
