#include "engine/stride/slice.h"

#include <algorithm>
#include <utility>

#include "storage/base/sizes.h"
#include "storage/table/row_order.h"

namespace varve {

void StrideSlice::cut(const Component& component, const Drivers& drivers, std::size_t threads,
                      std::vector<StrideSlice>& slices) {
  constexpr std::size_t kSlicesForEachThread = 6;
  LogRange most;
  for (const std::size_t rule : component.rules) {
    const LogRange rows = drivers.of(rule);
    if (rows.end - rows.begin > most.end - most.begin) most = rows;
  }
  const std::size_t rows = most.end - most.begin;
  if (rows == 0) return;
  const std::size_t count =
      component.solitary ? 1 : std::min(rows / sizes.slice, kSlicesForEachThread * threads);
  Word first = kMinTime;
  for (std::size_t i = 1; i < count; ++i) {
    const Word next = (*most.log)[most.begin + rows * i / count][0];
    if (next > first)
      slices.emplace_back(component, TimeRange{std::exchange(first, next), next - 1});
  }
  slices.emplace_back(component, TimeRange{first, kMaxTime});
}

void StrideSlice::run(const ProgramPlan& plan, const Layout& layout, const Drivers& drivers,
                      Machine& machine, Stride& stride, bool profile) {
  stride_ = &stride;
  if (!component_->predicates.empty()) {
    table_ = &layout.primary(component_->predicates[0]);
    rows_.reset(table_->schema->width());
  }
  machine[Frame::kNow] = times_.last;  // Until a row comes, no time is being worked on.
  const auto now = [&] { return machine[Frame::kNow]; };
  for (const std::size_t rule : component_->rules) {
    const std::size_t before = distinct_;
    const RuleMeter meter(stats_.emplace_back(), machine, profile);
    const auto apply = [&] {
      const Plan& full = plan.phase(kMinTime).rules[rule].full;
      if (machine.run_through_time(full, *this, drivers.of(rule, times_))) stride.fail_at(now());
    };
    stride.attempt(apply, now);
    if (!profile) continue;
    drop_repeats();
    stats_.back().derived = distinct_ - before;
  }
  drop_repeats();
}

bool StrideSlice::take(const Plan&, Word* solutions, std::size_t count) {
  stats_.back().matches += count;
  rows_.append(solutions, count);
  // A join may find each fact very many times.
  if (rows_.size() > 2 * distinct_ + 16 * sizes.slice) {
    drop_repeats();
    stride_->poll();
  }
  return false;
}

void StrideSlice::drop_repeats() {
  if (rows_.size() == distinct_) return;
  sort_unique(*table_, rows_);
  stride_->add_bytes((rows_.size() - distinct_) * rows_.width() * sizeof(Word));
  distinct_ = rows_.size();
}

}  // namespace varve
