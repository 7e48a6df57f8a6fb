#pragma once

#include "engine/bulk/recent_facts.h"

namespace varve {

/// How far the bulk has come: for Options::progress while it lasts, and for its report afterwards.
class ProgressMeter {
 public:
  ProgressMeter(const ProgramPlan& plan, const Options& options, const RecentFacts& recent,
                const Saturator& saturator)
      : plan_(plan), options_(options), recent_(recent), saturator_(saturator) {}

  /// The run is to compute no moment after `last`.
  void start(const Ledger& ledger, Moment last);
  void note_moment(Moment moment) {
    earliest_ = std::min(earliest_, moment);
    latest_ = std::max(latest_, moment);
  }
  /// Tells the caller, unless it has been told a moment ago.
  void show(Watchdog::Clock::time_point now);

  /// Of the moments computed.
  Moment earliest() const { return earliest_; }
  Moment latest() const { return latest_; }

 private:
  const ProgramPlan& plan_;
  const Options& options_;
  const RecentFacts& recent_;
  const Saturator& saturator_;
  Moment earliest_ = kAfterAll;
  Moment latest_ = kBeforeAll;
  std::uint64_t rows_ahead_ = 0;  // Of the input, when the run began. 0 if that tells nothing.
  Watchdog::Clock::time_point next_show_;
};

}  // namespace varve
