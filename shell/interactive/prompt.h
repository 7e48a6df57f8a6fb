#pragma once

#include "arguments/command.h"

namespace varve::shell {

/// `varve shell`.
Command interactive_command();

}  // namespace varve::shell
