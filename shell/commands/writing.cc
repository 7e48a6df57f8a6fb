#include <fmt/format.h>

#include "arguments/values.h"
#include "commands/changes.h"
#include "commands/commands.h"
#include "commands/running.h"
#include "terminal/wording.h"

namespace varve::shell {
namespace {

Exit load_and_run(Database& database, const std::vector<Input>& inputs, const Request& request,
                  Context& context) {
  if (request.no_run && (request.follow || !request.print.empty())) {
    fail_usage("--follow and --print need a run, so they cannot go with --no-run");
  }
  if (request.input.reread && !request.follow) fail_usage("--reread goes with --follow");
  if (request.input.max_ahead && !request.follow) fail_usage("--max-ahead goes with --follow");
  if (request.replace && request.follow) fail_usage("--replace cannot go with --follow");
  const PlannedRun run(request, database.program());
  const Subscriber printer = arrange_printing(database, request, context);
  if (request.follow) return follow_inputs(database, inputs, run, {.subscriber = printer}, context);
  return run.perform(database, context.console, [&] {
    if (inputs.empty()) return;
    const Stopwatch stopwatch;
    report_change(request.replace ? database.replace(inputs) : database.load(inputs),
                  request.replace ? Change::Replacement : Change::Load, context.console,
                  &stopwatch);
  });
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
  Options options = context.options;
  options.will_follow = request.follow;
  Database database = Database::open(request.database, options);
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
  const auto retract = [&] {
    if (request.erase)
      return request.where ? database.erase_where(first, *request.where)
                           : database.erase_files(inputs);
    return request.where ? database.retract_where(first, *request.where)
                         : database.retract_files(inputs);
  };
  const Exit exit = run.perform(database, context.console, [&] {
    const Stopwatch stopwatch;
    report_change(retract(), Change::Retraction, context.console, &stopwatch);
  });
  if (request.erase && database.snapshot().status().is_erasing)
    context.console.warning("the erasure is complete only once a run has come to the end");
  return exit;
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
