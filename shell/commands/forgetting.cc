#include "commands/forgetting.h"

#include <fmt/format.h>

#include "arguments/values.h"
#include "commands/commands.h"
#include "commands/running.h"
#include "terminal/wording.h"

namespace varve::shell {
namespace {

std::string entities(std::uint64_t count) {
  return with_commas(count) + (count == 1 ? " entity" : " entities");
}

std::vector<std::string> details_of(const ForgetReport& report) {
  std::vector<std::string> lines;
  lines.reserve(report.predicates.size() + report.reasons.size());
  for (const ForgetReport::Predicate& predicate : report.predicates) {
    lines.push_back(fmt::format("  {}: {} dropped, {} kept", predicate.name,
                                with_commas(predicate.dropped), with_commas(predicate.kept)));
  }
  if (!report.reasons.empty()) lines.emplace_back("What the rules can still read:");
  for (const ForgetReport::Reason& reason : report.reasons) {
    lines.push_back(fmt::format("  {}  {} keeps {}", reason.place, reason.text, reason.keeps));
    if (reason.facts > 0)
      lines.back() += fmt::format(": {} of {}", counted(reason.facts, "fact"), reason.predicate);
  }
  if (report.states > 0)
    lines.push_back(fmt::format("The explanations of that time are summed up in {}.",
                                counted(report.states, "state")));
  if (report.entities_kept_whole > 0) {
    lines.push_back(fmt::format("All facts stay of {}, whose search met a revision or a limit.",
                                entities(report.entities_kept_whole)));
  }
  if (report.entities_gone > 0)
    lines.push_back(fmt::format("Nothing is left of {}.", entities(report.entities_gone)));
  if (report.changes + report.rejects > 0) {
    lines.push_back(fmt::format("Also dropped: {} and {}.",
                                counted(report.changes, "recorded change"),
                                counted(report.rejects, "rejected row")));
  }
  if (!report.unprinted_table.empty()) {
    lines.push_back(fmt::format("Further changes stay until a follower has printed those of {}.",
                                report.unprinted_table));
  }
  return lines;
}

}  // namespace

std::string forgetting_text(const ForgetReport& report, bool is_dry_run) {
  std::uint64_t dropped = 0;
  for (const ForgetReport::Predicate& predicate : report.predicates) dropped += predicate.dropped;
  return fmt::format(
      "History {} at {}: {} {}, {} kept for the rules.", is_dry_run ? "would begin" : "begins",
      time_text(report.begins), counted(dropped + report.deferred, "earlier fact"),
      report.deferred > 0 ? "hidden until more can go" : "dropped", with_commas(report.remembered));
}

Exit forget_command(const Request& request, Context& context) {
  if (request.before.has_value() == request.keep.has_value())
    fail_usage("say what to forget: either --before TIME or --keep DURATION");
  Database database = Database::open(request.database, context.options);
  const PlannedRun run(request, database.program());
  ForgetOptions options{.keep = run.options().keep, .dry_run = request.dry_run};
  if (request.before)
    options.before =
        parse_option("--before", [&] { return database.program().parse_time(*request.before); });
  const Stopwatch stopwatch;
  const ForgetReport report = database.forget(options, run.options());
  if (report.predicates.empty()) {
    context.console.summary("There is no history to forget.");
  } else if (request.dry_run) {
    context.console.end_progress();
    context.out->line(forgetting_text(report, true));
    for (const std::string& line : details_of(report)) context.out->line(line);
    context.out->flush();
    context.console.summary("Nothing was changed.");
  } else {
    context.console.summary(forgetting_text(report), &stopwatch);
    for (const std::string& line : details_of(report)) context.console.summary(line);
  }
  return Exit::Done;
}

}  // namespace varve::shell
