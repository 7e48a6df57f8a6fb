#pragma once

#include <string>

#include "varve/input.h"

namespace varve {

/// `varve load db PRED=FILE --option...` on one line, quoted for a Unix shell.
std::string load_command_text(const Input& input);

}  // namespace varve
