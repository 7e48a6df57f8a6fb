#pragma once

#include <memory>
#include <utility>

#include "query/summary/summary_plan.h"
#include "storage/table/sequence.h"

namespace varve {

/// Builds the summary of the rows that one thread reads.
class Collector {
 public:
  Collector(const SummaryPlan& plan, const Schema& schema, std::size_t extra_words)
      : plan_(plan), schema_(schema), kept_{{}, Rows(schema.width() + extra_words)} {}
  virtual ~Collector() = default;

  /// The slots that it needs of the rows that are to be added next.
  virtual SlotMask slots_for(const ChunkPart& /*rows*/) { return kAllSlots; }
  /// The rows may be of any pool.
  void add(const Rows& rows) {
    if (std::exchange(passes_over_next_, false)) return;
    plan_.filter.select(schema_, rows, passed_);
    if (!passed_.empty()) add_passed(rows);
  }
  /// Takes in one of the same plan, whose rows were of other times.
  virtual void absorb(Collector& other) = 0;
  virtual std::size_t memory() const { return kept_.rows.memory() + kept_.pool.memory(); }
  /// The summary, in the order of time. Nothing can be added after that.
  Batch finish();

 protected:
  virtual void add_passed(const Rows& rows) = 0;
  virtual void complete_rows() = 0;
  void copy_row(const Word* row, Word* copy);
  Word* keep_row(const Word* row);

  const SummaryPlan& plan_;
  const Schema& schema_;
  Batch kept_;
  bool passes_over_next_ = false;
  std::vector<std::uint32_t> passed_;  ///< The numbers of the rows to add.
};

std::unique_ptr<Collector> collect_groups(const SummaryPlan& plan, const Schema& schema);
std::unique_ptr<Collector> collect_top(const SummaryPlan& plan, const Schema& schema);

}  // namespace varve
