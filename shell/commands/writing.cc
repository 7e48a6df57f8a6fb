#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <sstream>
#include <utility>

#include "arguments/values.h"
#include "commands/commands.h"
#include "commands/running.h"
#include "terminal/process.h"
#include "terminal/wording.h"

namespace varve::shell {
namespace {

/// `{"predicate": "p", "holds": true, "fact": {"at": ..., ...}}`, with values as SQL's JSON has
/// them.
void print_as_json(const Fact& fact, bool holds, const std::vector<std::string>& columns,
                   Output& out) {
  bool is_given = false;
  Result row{.columns = columns, .next = [&](std::vector<Value>& values) {
               values = fact.values;
               return !std::exchange(is_given, true);
             }};
  std::ostringstream object;
  write_result(row, Format::JsonLines, object, {.terminal = out.terminal()});
  // The name of a predicate has nothing to escape.
  out.rendered() << fmt::format(R"({{"predicate":"{}","holds":{},"fact":{}}})", fact.predicate,
                                holds, trimmed(object.str()))
                 << '\n';
}

void print_new_facts(Database& database, const Request& request, Context& context) {
  if (request.print.empty()) {
    if (request.prints_json) fail_usage("--format is for the facts of --print");
    return;
  }
  std::map<std::string, std::vector<std::string>> columns;
  for (const std::string& name : request.print) {
    const bool is_of_all = name.starts_with("certain.") || name.starts_with("possible.");
    const Declaration declared =
        find_predicate(database.program(), is_of_all ? name.substr(name.find('.') + 1) : name);
    columns[name].clear();
    for (const Declaration::Column& column : declared.columns) columns[name].push_back(column.name);
  }
  database.watch(
      request.print, [&context, columns, json = request.prints_json](const Fact& fact, bool holds) {
        context.console.end_progress();
        if (json) return print_as_json(fact, holds, columns.at(fact.predicate), *context.out);
        context.out->text() << (holds ? "" : "// withdrawn: ") << to_string(fact) << ".\n";
      });
}

Exit follow_inputs(Database& database, const std::vector<Input>& inputs, const PlannedRun& run,
                   Context& context) {
  Exit exit = Exit::Done;
  bool is_first = true;
  database.follow(inputs, run.options(), [&](const ChangeReport& change, const RunReport& report) {
    context.out->flush();
    // The wall clock makes runs that follow no load.
    const auto has_rows = [](const ChangeReport::Predicate& p) {
      return p.read + p.skipped + p.set_aside > 0;
    };
    if (std::exchange(is_first, false) || !change.warnings.empty() ||
        std::ranges::any_of(change.predicates, has_rows)) {
      report_change(change, Change::Load, context.console);
    }
    exit = report_run(report, context.console);
  });
  if (exit == Exit::Done) check_interrupt();
  return exit;
}

Exit load_and_run(Database& database, const std::vector<Input>& inputs, const Request& request,
                  Context& context) {
  if (request.no_run && (request.follow || !request.print.empty())) {
    fail_usage("--follow and --print need a run, so they cannot go with --no-run");
  }
  if (request.input.reread && !request.follow) fail_usage("--reread goes with --follow");
  if (request.input.max_ahead && !request.follow) fail_usage("--max-ahead goes with --follow");
  const PlannedRun run(request, database.program());
  print_new_facts(database, request, context);
  if (request.follow) return follow_inputs(database, inputs, run, context);
  if (!inputs.empty()) {
    const Stopwatch stopwatch;
    report_change(database.load(inputs), Change::Load, context.console, &stopwatch);
  }
  return run.perform(database, context.console);
}

void print_preview(const RetractionPreview& preview, Context& context) {
  context.console.end_progress();
  for (const std::string& warning : preview.report.warnings) context.console.warning(warning);
  for (const ChangeReport::Predicate& predicate : preview.report.predicates) {
    context.out->line(fmt::format("// {} of {} would be removed",
                                  counted(predicate.changed, "fact"), predicate.name));
    std::uint64_t unshown = predicate.changed;
    for (const Fact& fact : preview.sample) {
      if (fact.predicate != predicate.name) continue;
      context.out->line(to_string(fact) + '.');
      --unshown;
    }
    if (unshown > 0) context.out->line(fmt::format("// and {} more", with_commas(unshown)));
  }
  context.out->flush();
  context.console.summary("Nothing was changed.");
}

}  // namespace

Exit init_command(const Request& request, Context& context) {
  const Program program = read_program(request, context);
  const PlannedRun run(request, program);
  Database database = Database::create(request.database, program, context.options);
  context.console.summary(fmt::format("Created {}.", request.database));
  return run.perform(database, context.console);
}

Exit load_command(const Request& request, Context& context) {
  const std::vector<Input> inputs = parse_inputs(request.inputs, request.input, request.follow);
  Database database = Database::open(request.database, context.options);
  return load_and_run(database, inputs, request, context);
}

Exit retract_command(const Request& request, Context& context) {
  const std::string& first = request.inputs.front();
  if (request.where && (request.inputs.size() > 1 || first.find('=') != std::string::npos)) {
    fail_usage("--where goes with one predicate and no file: PRED --where CONDITION");
  }
  if (!request.where && first.find('=') == std::string::npos) {
    fail_usage(fmt::format("say which facts to remove: {0}=FILE, or {0} --where CONDITION", first));
  }
  std::vector<Input> inputs;
  if (!request.where) inputs = parse_inputs(request.inputs, request.input);

  Database database = Database::open(request.database, context.options);
  const PlannedRun run(request, database.program());
  if (request.dry_run) {
    print_preview(request.where ? database.preview_retract_where(first, *request.where)
                                : database.preview_retract_files(inputs),
                  context);
    return Exit::Done;
  }
  const Stopwatch stopwatch;
  const ChangeReport report = request.where ? database.retract_where(first, *request.where)
                                            : database.retract_files(inputs);
  report_change(report, Change::Retraction, context.console, &stopwatch);
  return run.perform(database, context.console);
}

Exit run_command(const Request& request, Context& context) {
  Database database = Database::open(request.database, context.options);
  return PlannedRun(request, database.program()).perform(database, context.console);
}

Exit solve_command(const Request& request, Context& context) {
  const std::vector<Input> inputs = parse_inputs(request.inputs, request.input, request.follow);
  if (request.follow && inputs.empty()) fail_usage("--follow needs a PRED=FILE to follow");
  const Program program = read_program(request, context);
  for (const std::string& name : request.show) find_predicate(program, name);
  if (request.entity) program.parse_entity(*request.entity);
  Database database =
      Database::temporary(request.best ? program.cheapest_only() : program, context.options);
  const Exit exit = load_and_run(database, inputs, request, context);
  if (exit != Exit::Interrupted)
    print_models(narrowed(database.snapshot(), request), request, context);
  return exit;
}

}  // namespace varve::shell
