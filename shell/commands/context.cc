#include "commands/context.h"

#include <fmt/format.h>

#include "terminal/process.h"
#include "terminal/wording.h"
#include "varve/plugin.h"

namespace varve::shell {
namespace {

Exit report_failure(Console& console, const Error& error, std::string_view place) {
  const std::string message =
      place.empty() ? error.what() : fmt::format("{}: {}", place, error.what());
  if (error.kind() == Error::Kind::Interrupted) {
    console.line("Interrupted.");
    return Exit::Interrupted;
  }
  // A compiler's diagnostics begin with their place, where editors look for it.
  if (message.find(": error: ") < message.find('\n')) {
    console.line(message);
  } else {
    console.error(message);
  }
  if (error.kind() == Error::Kind::Usage) return Exit::Usage;
  return error.kind() == Error::Kind::Limit ? Exit::Limit : Exit::Failed;
}

/// The rows before an error are still worth having, but a failure to write them is not news.
void flush_after_failure(Output& out) {
  try {
    out.flush();
  } catch (const Error&) {
  } catch (const ClosedPipe&) {
  }
}

}  // namespace

Options library_options(const Request& request, Console& console) {
  Options options = request.options;
  for (const std::string& plugin : request.plugins) load_plugin(plugin, options.extensions);
  options.progress = [&console](const Progress& progress) { console.progress(progress); };
  options.cancelled = interrupted;
  return options;
}

Exit attempt(Context& context, const std::function<Exit()>& work, std::string_view place) {
  std::optional<Error> failure;
  try {
    const Exit exit = work();
    context.console.end_progress();
    context.out->flush();
    return exit;
  } catch (const Error& error) {
    failure = error;
  } catch (const std::bad_alloc&) {
    failure.emplace(Error::Kind::Limit, "out of memory; a smaller --memory may help");
  } catch (const std::exception& error) {
    failure.emplace(Error::Kind::Database, error.what());
  }
  context.console.end_progress();
  // After a signal, a reader that has stalled must not hold the process up again.
  if (!interrupted() || context.out->terminal()) flush_after_failure(*context.out);
  return report_failure(context.console, *failure, place);
}

Program read_program(const Request& request, Context& context) {
  Program program = Program::from_file(request.file, context.options.extensions);
  for (const std::string& warning : program.warnings()) context.console.line(warning);
  return program;
}

Declaration find_predicate(const Program& program, std::string_view name) {
  std::vector<std::string> names;
  for (Declaration& declaration : program.declarations()) {
    if (declaration.name == name) return std::move(declaration);
    names.push_back(declaration.name);
  }
  throw Error(Error::Kind::Query,
              fmt::format("the program has no predicate `{}`{}", name, did_you_mean(name, names)));
}

}  // namespace varve::shell
