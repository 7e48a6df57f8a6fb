#include "interactive/prompt.h"

#include <fmt/format.h>
#include <unistd.h>

#include <utility>

#include "arguments/options.h"
#include "commands/commands.h"
#include "interactive/completion.h"
#include "interactive/editor.h"
#include "interactive/session.h"
#include "terminal/process.h"
#include "terminal/wording.h"

namespace varve::shell {
namespace {

/// What people try first in a shell they do not know.
bool lacks_its_dot(std::string_view line) {
  return line == "help" || line == "quit" || line == "exit";
}

Exit converse(Session& session) {
  Console& console = session.context.console;
  console.summary(fmt::format("Varve {}. Type .help for help, and .quit to leave.", version()));
  Editor editor([&](std::string_view line) { return complete(session, line); });
  Interpreter interpreter(session, "");
  std::string entry;
  while (!session.quitting) {
    const bool continuing = interpreter.within_statement();
    std::optional<std::string> line = editor.read(continuing ? "  ...> " : "varve> ");
    if (line) {
      if (!continuing && lacks_its_dot(trimmed(*line))) line = "." + std::string(trimmed(*line));
      entry += *line + '\n';
      interpreter.feed(*line);
    } else if (interrupted()) {
      interpreter.abandon();
    } else {
      if (continuing) console.warning("the unfinished statement was dropped");
      break;
    }
    if (!interpreter.within_statement()) editor.remember(trimmed(std::exchange(entry, {})));
    forgive_interrupt();
    if (interrupted()) return Exit::Interrupted;
  }
  return Exit::Done;
}

Exit shell_command(const Request& request, Context& context) {
  Session session{.request = request,
                  .context = context,
                  .standard_output = *context.out,
                  .script_on_standard_input = isatty(STDIN_FILENO) == 0};
  // A wrong folder or model is refused now, not at the first statement.
  if (const Snapshot snapshot = session.snapshot(); request.model) snapshot.model(*request.model);
  const Exit exit = session.script_on_standard_input ? run_script(session, "-") : converse(session);
  if (session.trial)
    context.console.warning("the rules on trial were dropped; .keep adds them to the program");
  return exit;
}

}  // namespace

Command interactive_command() {
  return {.name = "shell",
          .summary = "explore a database interactively",
          .description =
              "Reads SQL, rule queries, facts and commands; .help lists them. If standard "
              "input is not a terminal, runs it as a script and stops at the first error.",
          .operands = {database_operand()},
          .groups = {result_options(), narrowing_options(), run_options()},
          .examples = {"varve shell db", "varve shell db < report.sql"},
          .perform = shell_command};
}

}  // namespace varve::shell
