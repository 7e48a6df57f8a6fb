#include "main.h"

#include <algorithm>

#include "arguments/help.h"
#include "arguments/parser.h"
#include "commands/commands.h"
#include "explorer/command.h"
#include "interactive/prompt.h"
#include "terminal/process.h"

namespace varve::shell {
namespace {

/// In the order of the help.
std::vector<Command> all_commands() {
  std::vector<Command> commands = plain_commands();
  commands.insert(std::ranges::find(commands, "sql", &Command::name) + 1,
                  {interactive_command(), explorer::ui_command(), explorer::serve_command()});
  return commands;
}

Exit perform_command_line(const std::vector<std::string>& words, Context& context) {
  const std::vector<Command> commands = all_commands();
  if (words.empty()) {
    context.console.line(general_help(commands));
    return Exit::Usage;
  }
  const Invocation invocation = parse_command_line(commands, words);
  const Command* command = invocation.command;
  if (invocation.help) {
    context.out->text() << (command == nullptr ? general_help(commands) : command_help(*command));
    return Exit::Done;
  }
  if (invocation.version) {
    context.out->line("varve " + version());
    return Exit::Done;
  }
  context.console.set_quiet(invocation.request.quiet);
  context.options = library_options(invocation.request, context.console);
  return command->perform(invocation.request, context);
}

}  // namespace

int run_process(const std::vector<std::string>& words) {
  prepare_process();
  Console console;
  Output out;
  Context context{.console = console, .out = &out};
  const auto work = [&] { return perform_command_line(words, context); };
  try {
    return static_cast<int>(attempt(context, work));
  } catch (const ClosedPipe&) {
    return static_cast<int>(Exit::Done);
  }
}

}  // namespace varve::shell

int main(int argc, char** argv) { return varve::shell::run_process({argv + 1, argv + argc}); }
