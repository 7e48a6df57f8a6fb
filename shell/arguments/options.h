#pragma once

#include "arguments/command.h"

/// The options that several commands share.
namespace varve::shell {

OptionGroup general_options();
OptionGroup input_options();
OptionGroup follow_options();
OptionGroup model_options();
OptionGroup narrowing_options();
/// With `optional`, for a command that runs after its own work, there is `--no-run` too.
OptionGroup listing_options(bool prints_models);
OptionGroup run_options(bool optional = true);

}  // namespace varve::shell
