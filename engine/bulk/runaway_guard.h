#pragma once

#include "engine/eval/watchdog.h"
#include "storage/records/moment.h"

namespace varve {

/// Notices rules such as `tick(T + 1) :- tick(T).`, which make time points for ever.
///
/// Past the last input, it counts each time point that lies further than any before and that
/// derives something for a later time still. The watchdog holds that count against the limits.
class RunawayGuard {
 public:
  explicit RunawayGuard(Watchdog& watchdog) : watchdog_(watchdog) {}

  /// With kAfterAll nothing is counted, which suits a run with an end of its own. `chain` is what
  /// an earlier turn of the same search has counted.
  void watch_after(Moment last_input, const std::optional<Watchdog::Suspect>& chain) {
    frontier_ = last_input;
    chain_ = chain.value_or(Watchdog::Suspect{"rules have made time points past the last input"});
    watchdog_.future.reset();
  }
  const Watchdog::Suspect& chain() const { return chain_; }
  Moment frontier() const { return frontier_; }
  bool watches(Moment moment) const { return moment > frontier_; }

  /// For a watched moment. `rule` derived something for a later time there, if any did.
  void count(Moment moment, std::optional<std::size_t> rule, std::uint64_t facts) {
    frontier_ = moment;
    if (watchdog_.future) chain_.since = watchdog_.future->since;
    watchdog_.future.reset();
    if (!rule) return;
    chain_.rule = *rule;
    chain_.steps += 1;
    chain_.facts += facts;
    watchdog_.future = chain_;
    watchdog_.check(chain_);
  }

  /// The time spent on other candidates is not held against the chain.
  void on_failure() { watchdog_.future.reset(); }
  /// A candidate has reached the end, so the next gets the whole time allowed.
  void on_arrival() { chain_.since.reset(); }

 private:
  Watchdog& watchdog_;
  Moment frontier_ = kAfterAll;
  Watchdog::Suspect chain_;
};

}  // namespace varve
