#pragma once

#include "engine/builtins/function_table.h"
#include "varve/extensions.h"

namespace varve {

/// A host function as one more form for the checker to resolve.
Builtin host_builtin(const HostFunction& host);

}  // namespace varve
