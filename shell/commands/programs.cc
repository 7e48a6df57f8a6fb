#include <fmt/format.h>

#include "arguments/tables.h"
#include "arguments/values.h"
#include "commands/commands.h"
#include "commands/running.h"
#include "terminal/wording.h"
#include "varve/arrow.h"

namespace varve::shell {
namespace {

void print_program(const Request& request, Context& context) {
  if (request.dry_run || request.drop_inputs) {
    fail_usage("--dry-run and --drop-inputs need a new program: program DB NEW.vl");
  }
  const std::vector<Program::Source> sources =
      Snapshot::open(request.database, context.options).program().sources();
  if (!request.includes) return print_source(sources.front().text, *context.out);
  for (const Program::Source& source : sources) {
    context.out->line("// file " + source.name);
    print_source(source.text, *context.out);
    if (!source.text.ends_with('\n')) context.out->line("");
  }
}

std::vector<std::string> plan_lines(const ProgramChange& change) {
  std::vector<std::string> lines;
  const auto list = [&](std::string_view verb, const std::vector<std::string>& names) {
    if (!names.empty()) lines.push_back(fmt::format("{}: {}", verb, joined(names)));
  };
  list("Keep", change.kept);
  list("Compute", change.recomputed);
  list("Drop", change.dropped);
  for (const std::string& migration : change.migrations) list("Convert", {migration});
  for (const std::string& loss : change.losses) list("Lose", {loss});
  for (const std::string& gap : change.history_gaps) list("Forgotten", {gap});
  return lines;
}

void print_lines(std::string_view text, Output& out) {
  out.text() << text << (text.empty() || text.ends_with('\n') ? "" : "\n");
}

}  // namespace

void print_source(std::string_view text, Output& out) {
  std::ostream& stream = out.text();
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (out.terminal() && text[i] == '\t') {
      stream << "    ";
    } else if (!out.terminal() || text.substr(i, 2) != "\r\n") {
      stream << text[i];
    }
  }
}

Exit program_command(const Request& request, Context& context) {
  if (request.file.empty()) {
    print_program(request, context);
    return Exit::Done;
  }
  if (request.includes) fail_usage("--includes is for printing, so it cannot go with NEW.vl");
  const Program program = read_program(request, context);
  const PlannedRun run(request, program);
  Database database = Database::open(request.database, context.options);
  if (request.dry_run) {
    const ProgramChange change = database.replace_program(program, {true, request.drop_inputs});
    for (const std::string& line : plan_lines(change)) context.out->line(line);
    context.out->flush();
    if (!change.losses.empty() && !request.drop_inputs) {
      context.console.warning("this change loses input data, so it needs --drop-inputs");
    }
    if (!change.history_gaps.empty() && !request.partial_history)
      context.console.warning("this change reads forgotten history, so it needs --partial-history");
    context.console.summary("Nothing was changed.");
    return Exit::Done;
  }
  return run.perform(database, context.console, [&] {
    const ProgramChange change =
        database.replace_program(program, {false, request.drop_inputs, request.partial_history});
    context.console.summary("Replaced the program.");
    for (const std::string& line : plan_lines(change)) context.console.summary(line);
  });
}

Exit check_command(const Request& request, Context& context) {
  const Program program = read_program(request, context);
  if (request.explain) print_lines(program.explain(), *context.out);
  context.out->flush();
  for (const std::string& note : program.long_scans()) context.console.summary("note: " + note);
  context.console.summary(fmt::format("{} has no errors.", request.file));
  return Exit::Done;
}

Exit suggest_command(const Request& request, Context& context) {
  const Input input{"", request.file, request.input};
  print_source(suggest(input, tables_in(input), context.options), *context.out);
  return Exit::Done;
}

}  // namespace varve::shell
