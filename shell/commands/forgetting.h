#pragma once

#include "commands/context.h"

namespace varve::shell {

/// Where history begins, and how many facts have gone and stay.
std::string forgetting_text(const ForgetReport& report, bool is_dry_run = false);

}  // namespace varve::shell
