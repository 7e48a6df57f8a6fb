#include "engine/stride/stride.h"

#include <algorithm>

namespace varve {
namespace {

/// Commits, progress and a full memory budget all wait for the end of a stride.
constexpr std::chrono::duration<double> kLongestStride{1.0};

}  // namespace

void Stride::fail_at(Word time) {
  const std::lock_guard lock(mutex_);
  failure_ = std::min(failure_.value_or(time), time);
  given_up_ = true;
  throw GivenUp();
}

double Stride::effort() const {
  const auto bytes = static_cast<double>(bytes_ + pool_.memory() - pool_bytes_);
  return std::max(bytes / static_cast<double>(most_bytes_),
                  (Watchdog::Clock::now() - start_) / kLongestStride);
}

void Stride::poll() {
  tasks_.poll();
  // Counting the pool takes all its locks.
  if (bytes_ > most_bytes_ || (++polls_ % 32 == 0 && effort() > 1)) given_up_ = true;
  if (given_up_) throw GivenUp();
}

std::vector<Word> times_in(const WorkingSet& facts, std::span<const PredicateId> predicates) {
  if (predicates.size() > 1) {
    const std::vector<Word> some = times_in(facts, predicates.first(predicates.size() / 2));
    const std::vector<Word> others = times_in(facts, predicates.subspan(predicates.size() / 2));
    std::vector<Word> times(some.size() + others.size());
    times.erase(std::ranges::set_union(some, others, times.begin()).out, times.end());
    return times;
  }
  if (predicates.empty()) return {};
  const Relation& relation = facts.relations[predicates[0]];
  std::vector<Word> times(relation.log.size() - relation.stride_start);
  std::size_t count = 0;
  for (std::size_t i = relation.stride_start; i < relation.log.size(); ++i) {
    times[count] = relation.log[i][0];
    count += count == 0 || times[count] != times[count - 1] ? 1 : 0;
  }
  times.resize(count);
  return times;
}

}  // namespace varve
