#pragma once

#include "commands/context.h"

namespace varve::shell {

enum class Change { Load, Replacement, Retraction };

void report_change(const ChangeReport& report, Change change, Console& console,
                   const Stopwatch* stopwatch = nullptr);
Exit report_run(const RunReport& report, Console& console, const Stopwatch* stopwatch = nullptr);

/// Names the option in what `parse` throws.
Value parse_option(std::string_view name, const std::function<Value()>& parse);

/// The run that ends a command. Make it before changing anything, since it checks `--until` and
/// `--keep`.
class PlannedRun {
 public:
  PlannedRun(const Request& request, const Program& program);

  const RunOptions& options() const { return options_; }
  /// Makes the changes, runs unless told not to, and says what the run did.
  Exit perform(
      Database& database, Console& console, const std::function<void()>& changes = [] {}) const;

 private:
  RunOptions options_;
  bool skip_;
};

/// Until a signal, a run that stops short, or the end of all pipes.
Exit follow_inputs(Database& database, const std::vector<Input>& inputs, const PlannedRun& run,
                   const FollowOptions& more, Context& context);

}  // namespace varve::shell
