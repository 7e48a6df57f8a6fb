#pragma once

#include <string>
#include <vector>

namespace varve::shell {

/// The whole command, for the words after its name. It takes over the process's signals, and
/// returns its exit status. The Python package's `varve` calls it too.
int run_process(const std::vector<std::string>& words);

}  // namespace varve::shell
