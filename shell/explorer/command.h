#pragma once

#include "arguments/command.h"

namespace varve::explorer {

/// `varve ui`.
shell::Command command();

}  // namespace varve::explorer
