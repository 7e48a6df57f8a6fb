#pragma once

#include "commands/context.h"

namespace varve::shell {

enum class Change { Load, Retraction };

void report_change(const ChangeReport& report, Change change, Console& console,
                   const Stopwatch* stopwatch = nullptr);
Exit report_run(const RunReport& report, Console& console, const Stopwatch* stopwatch = nullptr);

/// The run that ends a command. Make it before changing anything, since it checks `--until`.
class PlannedRun {
 public:
  PlannedRun(const Request& request, const Program& program);

  const RunOptions& options() const { return options_; }
  /// Runs unless told not to, and says what was done.
  Exit perform(Database& database, Console& console) const;

 private:
  RunOptions options_;
  bool skip_;
};

}  // namespace varve::shell
