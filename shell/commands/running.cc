#include "commands/running.h"

#include <fmt/format.h>

#include "arguments/values.h"
#include "terminal/wording.h"

namespace varve::shell {
namespace {

std::string start_text(const RunReport& report) {
  if (report.start == RunReport::Start::Rewound) {
    return "Rewound to " + (report.from ? time_text(*report.from) : "the beginning");
  }
  if (report.start == RunReport::Start::Beginning) return "Ran from the beginning";
  return report.from ? "Resumed after " + time_text(*report.from) : "Resumed";
}

std::string run_text(const RunReport& report) {
  const bool complete = report.outcome == RunReport::Outcome::Complete;
  const std::string models = counted(report.models, "model") + (complete ? "" : " so far");
  if (report.start == RunReport::Start::UpToDate) return fmt::format("Up to date: {}.", models);
  return fmt::format("{}: {}{}, {} derived, {}.", start_text(report),
                     counted(report.time_points, "time point"),
                     report.through ? " through " + time_text(*report.through) : "",
                     counted(report.derived, "fact"), models);
}

/// A rule on one line, cut at a space if it is long.
std::string rule_excerpt(std::string_view rule) {
  std::string text;
  for (const char letter : rule) {
    if (letter != ' ' && letter != '\n' && letter != '\r' && letter != '\t') {
      text += letter;
    } else if (text.size() > 50) {
      return text + " ...";
    } else if (!text.ends_with(' ')) {
      text += ' ';
    }
  }
  return text;
}

void report_profile(const std::vector<RunReport::RuleCost>& profile, Console& console) {
  console.line(fmt::format("{:>9} {:>14} {:>14}  rule", "seconds", "matches", "derived"));
  for (const RunReport::RuleCost& rule : profile) {
    console.line(fmt::format("{:9.3f} {:>14} {:>14}  {}  {}", rule.seconds, grouped(rule.matches),
                             grouped(rule.derived), rule.place, rule_excerpt(rule.text)));
  }
}

}  // namespace

void report_change(const ChangeReport& report, Change change, Console& console,
                   const Stopwatch* stopwatch) {
  const bool load = change == Change::Load;
  for (const ChangeReport::Predicate& predicate : report.predicates) {
    std::string skipped;
    if (predicate.skipped > 0) skipped = fmt::format(", {} skipped", grouped(predicate.skipped));
    if (predicate.of_others > 0) {
      skipped +=
          fmt::format("; passed over {} of other predicates", counted(predicate.of_others, "fact"));
    }
    if (predicate.in_program > 0) {
      skipped += fmt::format("; the program states {}, which cannot be retracted",
                             grouped(predicate.in_program));
    }
    console.summary(fmt::format("{} {}: {} read, {} {}, {} {}{}.", load ? "Loaded" : "Retracted",
                                predicate.name, counted(predicate.read, "row"),
                                grouped(predicate.changed), load ? "new" : "removed",
                                grouped(predicate.read - predicate.changed - predicate.in_program),
                                load ? "repeated" : "not stored", skipped),
                    &predicate == &report.predicates.back() ? stopwatch : nullptr);
  }
}

Exit report_run(const RunReport& report, Console& console, const Stopwatch* stopwatch) {
  console.summary(run_text(report), stopwatch);
  if (!report.profile.empty()) report_profile(report.profile, console);
  switch (report.outcome) {
    case RunReport::Outcome::Complete:
      if (!report.message.empty()) console.summary(report.message);
      return Exit::Done;
    case RunReport::Outcome::Paused:
      console.summary("Paused; the next run goes on from here.");
      return Exit::Done;
    case RunReport::Outcome::Limit:
      console.line("Stopped at a limit: " + report.message);
      return Exit::Limit;
    case RunReport::Outcome::Interrupted: break;
  }
  console.line("Interrupted.");
  return Exit::Interrupted;
}

PlannedRun::PlannedRun(const Request& request, const Program& program)
    : options_(request.run), skip_(request.no_run) {
  if (!request.until) return;
  if (skip_) fail_usage("--until is for a run, so it cannot go with --no-run");
  try {
    options_.until = program.parse_time(*request.until);
  } catch (const Error& error) {
    fail_usage(fmt::format("--until: {}", error.what()));
  }
}

Exit PlannedRun::perform(Database& database, Console& console) const {
  if (skip_) return Exit::Done;
  const Stopwatch stopwatch;
  return report_run(database.run(options_), console, &stopwatch);
}

}  // namespace varve::shell
