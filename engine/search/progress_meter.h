#pragma once

#include "engine/search/candidate.h"
#include "engine/search/run_report.h"

namespace varve {

/// How far a run has come: for Options::progress while it lasts, and for its report afterwards.
class ProgressMeter {
 public:
  ProgressMeter(const ProgramPlan& plan, const Options& options, const Candidate& candidate,
                const Saturator& saturator)
      : plan_(plan), options_(options), candidate_(candidate), saturator_(saturator) {}

  /// The run begins with this path, and computes no moment after `last`.
  void start(const Ledger& ledger, PathId first, Moment last);
  void note_rewind(Moment to) { extent_.rewound_to = to; }
  void note_moment(Moment moment) {
    extent_.earliest = std::min(extent_.earliest, moment);
    extent_.latest = std::max(extent_.latest, moment);
  }
  /// Tells the caller, unless it has been told a moment ago.
  void show(Watchdog::Clock::time_point now, std::uint64_t models);

  const RunExtent& extent() const { return extent_; }

 private:
  const ProgramPlan& plan_;
  const Options& options_;
  const Candidate& candidate_;
  const Saturator& saturator_;
  RunExtent extent_;
  std::uint64_t rows_ahead_ = 0;  // Of the input, when the run began. 0 if that tells nothing.
  Watchdog::Clock::time_point next_show_;
};

}  // namespace varve
