#pragma once

#include <functional>

#include "engine/eval/machine.h"
#include "engine/eval/watchdog.h"

namespace varve {

/// Runs one large join on several threads.
///
/// The outermost scan is cut into parts. Each thread joins a part at a time and keeps the rows that
/// are new, while nothing shared is written. The calling thread then takes the parts' rows in
/// order, so the result, and which error is raised, is that of a single thread.
class Workers {
 public:
  using Take = std::function<void(const Word* rows, std::size_t count)>;

  Workers(WorkingSet& facts, std::size_t threads) : facts_(facts), threads_(threads) {}

  /// For a plan that derives facts of the current moment: whether it is worth the threads, and
  /// needs neither the pool nor the archive.
  bool suits(const Plan& plan) const {
    if (threads_ < 2) return false;
    const auto [begin, end] = outer_rows(plan);
    return end - begin >= kLeastRows && is_concurrent(plan.steps);
  }

  /// Returns the number of matches.
  std::uint64_t run(const Plan& plan, const Machine& main, Watchdog& watchdog, const Take& take);

 private:
  static constexpr std::size_t kLeastRows = 16'384;

  std::pair<std::size_t, std::size_t> outer_rows(const Plan& plan) const;
  bool is_concurrent(const std::vector<Step>& steps) const;
  void prepare(const std::vector<Step>& steps);

  WorkingSet& facts_;
  std::size_t threads_;
};

}  // namespace varve
