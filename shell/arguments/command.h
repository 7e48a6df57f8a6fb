#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "arguments/request.h"

namespace varve::shell {

struct Context;

enum class Exit { Done = 0, Failed = 1, Usage = 2, Limit = 3, Interrupted = 130 };

enum class Times { Once, AtMostOnce, AtLeastOnce, Any };

/// An option, if its name begins with `--`, and otherwise an operand.
struct Parameter {
  std::string_view name;
  std::string_view value;  ///< What the help calls an option's value. Empty if it takes none.
  std::string_view help;
  /// Throws Error::Kind::Usage with what is wrong with the value.
  void (*store)(Request& request, const std::string& value);
  Times times = Times::AtMostOnce;
};

struct OptionGroup {
  std::string_view title;
  std::vector<Parameter> options;
};

/// The parser, the help, the manual page and completion are all made from these.
struct Command {
  std::string_view name;
  std::string_view summary;
  std::string_view description;
  std::vector<Parameter> operands;
  std::vector<OptionGroup> groups;
  std::vector<std::string_view> examples;
  Exit (*perform)(const Request& request, Context& context);
};

/// Throws Error::Kind::Usage if there is none.
const Command& find_command(std::span<const Command> commands, std::string_view name);

}  // namespace varve::shell
