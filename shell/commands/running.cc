#include "commands/running.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "arguments/values.h"
#include "commands/forgetting.h"
#include "terminal/process.h"
#include "terminal/wording.h"

namespace varve::shell {
namespace {

std::string moment_text(const std::optional<Value>& time) {
  return time ? time_text(*time) : "the beginning";
}

std::string start_text(const RunReport& report) {
  if (report.start == RunReport::Start::Rewound) return "Rewound to " + moment_text(report.from);
  if (report.start == RunReport::Start::Beginning) return "Ran from the beginning";
  return report.from ? "Resumed after " + time_text(*report.from) : "Resumed";
}

std::string work_text(const RunReport& report) {
  return fmt::format(
      "{}{}, {} derived{}", counted(report.time_points, "time point"),
      report.through ? " through " + time_text(*report.through) : "",
      counted(report.derived, "fact"),
      report.withdrawn > 0 ? fmt::format(" in place of {}", with_commas(report.withdrawn)) : "");
}

std::string repair_text(const RunReport& report, const RunReport::Repair& repair) {
  const std::string text =
      fmt::format("Repaired from {}: {} added, {} withdrawn", moment_text(report.from),
                  counted(repair.added, "fact"), with_commas(repair.withdrawn));
  if (!repair.finished)
    return fmt::format("{}; then rewound to {}: {}", text, moment_text(repair.rewound_to),
                       work_text(report));
  if (report.time_points > 0) return fmt::format("{}; then {}", text, work_text(report));
  return report.derived == 0
             ? text
             : fmt::format("{}; then {} derived", text, counted(report.derived, "fact"));
}

std::string run_text(const RunReport& report) {
  const bool complete = report.outcome == RunReport::Outcome::Complete;
  const std::string models = models_text(report) + (report.models == 1 ? " model" : " models") +
                             (complete ? "" : " so far");
  if (report.start == RunReport::Start::UpToDate) return fmt::format("Up to date: {}.", models);
  if (report.repair) return fmt::format("{}, {}.", repair_text(report, *report.repair), models);
  return fmt::format("{}: {}, {}.", start_text(report), work_text(report), models);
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
  console.line(
      fmt::format("{:>9} {:>14} {:>14} {:>14}  rule", "seconds", "matches", "derived", "visited"));
  for (const RunReport::RuleCost& rule : profile) {
    console.line(fmt::format("{:9.3f} {:>14} {:>14} {:>14}  {}  {}", rule.seconds,
                             with_commas(rule.matches), with_commas(rule.derived),
                             with_commas(rule.visited), rule.place, rule_excerpt(rule.text)));
  }
}

/// Accounts for the rows that changed nothing.
std::string unchanged_text(const ChangeReport::Predicate& predicate, bool load) {
  const std::uint64_t rest =
      predicate.read - predicate.changed - predicate.in_program - predicate.merged;
  const std::string merged = with_commas(predicate.merged) + " merged within a file";
  if (!load) return with_commas(rest) + " not stored" + (predicate.merged > 0 ? ", " + merged : "");
  std::vector<std::string> kinds;
  if (predicate.merged > 0) kinds.push_back(merged);
  if (rest > 0) kinds.push_back(with_commas(rest) + " stored before");
  return with_commas(predicate.merged + rest) + " repeated" +
         (kinds.empty() ? "" : " (" + joined(kinds) + ")");
}

}  // namespace

void report_change(const ChangeReport& report, Change change, Console& console,
                   const Stopwatch* stopwatch) {
  const bool load = change != Change::Retraction;
  for (const std::string& warning : report.warnings) console.warning(warning);
  for (const ChangeReport::Predicate& predicate : report.predicates) {
    std::string skipped;
    if (predicate.skipped > 0)
      skipped = fmt::format(", {} skipped", with_commas(predicate.skipped));
    if (change == Change::Replacement)
      skipped += fmt::format("; {} removed", with_commas(predicate.removed));
    if (predicate.set_aside > 0) {
      skipped +=
          fmt::format("; {} set aside for an error in a rule", with_commas(predicate.set_aside));
    }
    if (predicate.of_others > 0) {
      skipped +=
          fmt::format("; passed over {} of other predicates", counted(predicate.of_others, "fact"));
    }
    if (predicate.in_program > 0) {
      skipped += fmt::format("; the program states {}, which cannot be retracted",
                             with_commas(predicate.in_program));
    }
    console.summary(
        fmt::format("{} {}: {} read, {} {}, {}{}.", load ? "Loaded" : "Retracted", predicate.name,
                    counted(predicate.read, "row"), with_commas(predicate.changed),
                    load ? "new" : "removed", unchanged_text(predicate, load), skipped),
        &predicate == &report.predicates.back() ? stopwatch : nullptr);
  }
}

Exit report_run(const RunReport& report, Console& console, const Stopwatch* stopwatch) {
  console.summary(run_text(report), stopwatch);
  if (report.entities) {
    console.summary(fmt::format("Entities: {}; this run searched {}.",
                                entities_text(*report.entities),
                                with_commas(report.entities_searched)));
  }
  if (report.erased) {
    for (const std::string& warning : report.erased->warnings) console.warning(warning);
    console.summary(
        fmt::format("Erased: the files are rewritten; {} lost their values, and {} went.",
                    counted(report.erased->changes, "recorded change"),
                    counted(report.erased->rejects, "rejected row")));
  }
  if (report.forgotten) console.summary(forgetting_text(*report.forgotten));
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

Value parse_option(std::string_view name, const std::function<Value()>& parse) {
  try {
    return parse();
  } catch (const Error& error) {
    fail_usage(fmt::format("{}: {}", name, error.what()));
  }
}

PlannedRun::PlannedRun(const Request& request, const Program& program)
    : options_(request.run), skip_(request.no_run) {
  if (skip_ && (request.until || request.keep || request.erase)) {
    fail_usage(
        fmt::format("{} is for a run, so it cannot go with --no-run", request.until  ? "--until"
                                                                      : request.keep ? "--keep"
                                                                                     : "--erase"));
  }
  if (request.until)
    options_.until = parse_option("--until", [&] { return program.parse_time(*request.until); });
  if (request.keep)
    options_.keep = parse_option("--keep", [&] { return program.parse_duration(*request.keep); });
}

Exit PlannedRun::perform(Database& database, Console& console,
                         const std::function<void()>& changes) const {
  if (skip_) {
    changes();
    return Exit::Done;
  }
  std::optional<Stopwatch> stopwatch;
  const RunReport report = database.update(
      [&] {
        changes();
        stopwatch.emplace();
      },
      options_);
  return report_run(report, console, &stopwatch.value());
}

Exit follow_inputs(Database& database, const std::vector<Input>& inputs, const PlannedRun& run,
                   const FollowOptions& more, Context& context) {
  Exit exit = Exit::Done;
  bool is_first = true;
  database.follow(
      inputs, run.options(),
      [&](const ChangeReport& change, const RunReport& report) {
        // The wall clock makes runs that follow no load.
        const auto has_rows = [](const ChangeReport::Predicate& p) {
          return p.read + p.skipped + p.set_aside > 0;
        };
        if (std::exchange(is_first, false) || !change.warnings.empty() ||
            std::ranges::any_of(change.predicates, has_rows)) {
          report_change(change, Change::Load, context.console);
        }
        exit = report_run(report, context.console);
      },
      more);
  if (exit == Exit::Done) check_interrupt();
  return exit;
}

}  // namespace varve::shell
