#include "engine/bulk/stride_controller.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "storage/base/sizes.h"

namespace varve {
namespace {

/// The share of a stride's limits on time and memory that it should take.
constexpr double kEffortAimedAt = 0.125;
constexpr std::size_t kBudgetForEachRow = 1024;

double length_of(TimeRange times) {
  return static_cast<double>(Moment{times.last} - times.first + 1);
}

}  // namespace

StrideController::StrideController(const ProgramPlan& plan, RecentFacts& recent, Saturator& totals,
                                   Watchdog& watchdog, ThreadPool& threads, const RunOptions& run)
    : recent_(recent),
      most_rows_(std::clamp(recent.budget() / kBudgetForEachRow, std::size_t{16},
                            sizes.stride * threads.threads())),
      evaluator_(plan, recent.facts, recent.waiting, recent.schedule, totals, watchdog, threads,
                 run) {}

void StrideController::after_eviction() {
  // Lookups now go to the store, until it is worth doing something about that between two strides.
  rows_ = std::min<std::size_t>(rows_, 256);
  evaluator_.load_constants();
}

Word StrideController::end_of_stride(Word first, Word last) const {
  Moment end = std::min(last, recent_.time_after(rows_));
  if (obstacle_ && *obstacle_ > first) end = std::min<Moment>(end, *obstacle_ - 1);
  if (has_waiting_facts()) end = std::min(end, Moment{first} + static_cast<Moment>(duration_) - 1);
  if (recent_.kept_at(first) != nullptr) {
    end = std::min(end, recent_.kept_until() - 1);
  }
  return static_cast<Word>(end);
}

std::optional<Word> StrideController::advance(Word first, Word last) {
  if (moments_to_leave_ > 0) {
    --moments_to_leave_;
    return std::nullopt;
  }
  // Within one time point only ParallelJoins can divide the work.
  if (recent_.most_rows_next(first) >= ParallelJoins::kLeastRows) return std::nullopt;
  const std::size_t most_bytes = std::max<std::size_t>(recent_.budget() / 2, 1 << 20);
  while (obstacle_ != first) {
    Stride& stride = evaluator_.begin({first, end_of_stride(first, last)}, recent_.kept_at(first),
                                      most_bytes, recent_.last_time_point());
    const std::uint64_t fed_before = recent_.rows_fed();
    if (attempt(stride)) {
      const Relation& now = recent_.facts.relations[kNow];
      const Word latest = now.log[now.log.size() - 1][0];
      time_points_ += now.log.size() - now.stride_start;
      resize(stride, recent_.rows_fed() - fed_before, stride.effort());
      evaluator_.finish(true);
      recent_.complete(latest, true);
      if (!obstacle_ || *obstacle_ < first) moments_left_last_ = 0;
      return latest;
    }
    obstacle_fails_ = stride.failure().has_value();
    obstacle_ = stride.failure().value_or(stride.unfinished());
    if (obstacle_fails_) continue;
    rows_ = std::max<std::size_t>(rows_ / 8, 1);
    duration_ = std::max(std::floor(length_of(stride.times) / 8), 1.0);
    if (obstacle_ == first)
      moments_to_leave_ = std::exchange(moments_left_last_, 2 * moments_left_last_ + 1);
  }
  return std::nullopt;
}

bool StrideController::attempt(Stride& stride) {
  const std::uint64_t fed = recent_.rows_fed();
  try {
    recent_.deliver_stride(stride.times.last, evaluator_);
    if (evaluator_.compute()) return true;
  } catch (...) {
    evaluator_.finish(false);
    throw;
  }
  evaluator_.finish(false);
  recent_.feed_again_from(stride.times.first, fed);
  return false;
}

void StrideController::resize(const Stride& stride, std::uint64_t rows, double effort) {
  // A stride may have ended early, and then shows only what so few rows cost.
  const double factor = kEffortAimedAt / std::max(effort, 1e-9);
  const auto affordable = [&](double wanted, double got) {
    return std::max(1.0, std::min(2 * wanted, std::max(got, 1.0) * factor));
  };
  rows_ = static_cast<std::size_t>(
      std::min(static_cast<double>(most_rows_),
               affordable(static_cast<double>(rows_), static_cast<double>(rows))));
  duration_ = std::min(0x1p64, affordable(4 * duration_, length_of(stride.times)));
  recent_.feed_in_batches_of(4 * rows_);  // So that each thread has several chunks to decode.
}

}  // namespace varve
