#pragma once

#include <string>
#include <vector>

#include "arguments/command.h"

namespace varve::shell {

struct Invocation {
  const Command* command = nullptr;  ///< None only with `help` or `version`.
  bool help = false;
  bool version = false;
  Request request;
};

/// The words after the program's name. Throws Error::Kind::Usage.
Invocation parse_command_line(std::span<const Command> commands, std::vector<std::string> words);

/// The words after a command of the interactive shell, which has its database and general options.
Request parse_shell_command(const Command& command, std::vector<std::string> words,
                            Request request);

}  // namespace varve::shell
