#pragma once

#include <string>
#include <utility>
#include <vector>

#include "arguments/command.h"

namespace varve::shell {

/// Terms with their explanations beside them, wrapped.
using Glossary = std::vector<std::pair<std::string, std::string>>;
std::string glossary_text(const Glossary& glossary);

std::string general_help(std::span<const Command> commands);
std::string command_help(const Command& command);
/// Only the command's own options.
std::string options_help(const Command& command);

}  // namespace varve::shell
