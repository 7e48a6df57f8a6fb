#pragma once

#include <vector>

#include "engine/eval/parallel_joins.h"
#include "engine/plan/components.h"
#include "engine/stride/drivers.h"
#include "engine/stride/stride.h"

namespace varve {

/// Some times of a stride, at which one thread applies the rules of a component that is not
/// recursive. It writes nothing that is shared.
class StrideSlice final : Sink {
 public:
  /// Appends slices that cover the stride, if any row drives the component's rules.
  static void cut(const Component& component, const Drivers& drivers, std::size_t threads,
                  std::vector<StrideSlice>& slices);

  StrideSlice(const Component& component, TimeRange times)
      : component_(&component), times_(times) {}

  void run(const ProgramPlan& plan, const Layout& layout, const Drivers& drivers, Machine& machine,
           Stride& stride, bool profile);

  const Component& component() const { return *component_; }
  /// Sorted and distinct.
  const Rows& rows() const { return rows_; }
  /// `all` has an entry for each rule of the phase.
  void report_to(std::span<RuleStats> all) const {
    for (std::size_t i = 0; i < stats_.size(); ++i) all[component_->rules[i]] += stats_[i];
  }

 private:
  bool take(const Plan& plan, Word* solutions, std::size_t count) override;
  void drop_repeats();

  const Component* component_;
  TimeRange times_;
  const Table* table_ = nullptr;
  Stride* stride_ = nullptr;
  Rows rows_;
  std::size_t distinct_ = 0;  // How many rows there were when repeats were last dropped.
  std::vector<RuleStats> stats_;
};

}  // namespace varve
