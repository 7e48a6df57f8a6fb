#pragma once

#include "arguments/command.h"

namespace varve::explorer {

/// `varve ui`.
shell::Command ui_command();
shell::Command serve_command();
shell::Parameter port_option();

}  // namespace varve::explorer
