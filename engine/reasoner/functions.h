#pragma once

#include "engine/builtins/function_table.h"

namespace varve {

/// The basic functions with `satisfiable` and `entails`: all that a user's program may call.
const FunctionTable& all_functions();

}  // namespace varve
