#pragma once

#include <string>
#include <string_view>

#include "engine/language/checked/program.h"

namespace varve {

/// People copy a fact's values from the rows of a query. This writes each argument for a time
/// column that is like `2001-03-01 05:00:00`, in quotes or not, as `@2001-03-01T05:00:00`.
std::string with_rule_timestamps(const CheckedProgram& program, std::string_view fact);

}  // namespace varve
