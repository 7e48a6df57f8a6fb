#include <algorithm>

#include "query/summary/collector.h"
#include "storage/value/encoding.h"

namespace varve {
namespace {

/// Keeps the rows that are no worse than a bar. Whenever they have doubled, it raises the bar to
/// the last value that is wanted, and drops those below.
class Top final : public Collector {
 public:
  Top(const SummaryPlan& plan, const Schema& schema)
      : Collector(plan, schema, 0), top_(plan.top.value()), type_(schema.slot_type(top_.slot)) {}

  /// Most chunks have no row that reaches the bar, and one column tells.
  SlotMask slots_for(const ChunkPart& part) override {
    if (!bar_ || type_->blob() || type_->optional()) return kAllSlots;
    const std::span values(part.chunk->numbers(top_.slot) + part.rows.first, part.rows.size());
    const auto has_good = [&]<typename Number>(Number bar) {
      return top_.descending
                 ? std::ranges::any_of(
                       values, [&](Word value) { return std::bit_cast<Number>(value) >= bar; })
                 : std::ranges::any_of(
                       values, [&](Word value) { return std::bit_cast<Number>(value) <= bar; });
    };
    passes_over_next_ = !(type_->kind == Kind::Float ? has_good(as_float(*bar_)) : has_good(*bar_));
    return passes_over_next_ ? 0 : kAllSlots;
  }

  void absorb(Collector& other) override {
    const Rows& rows = static_cast<Top&>(other).kept_.rows;
    Filter().select(schema_, rows, passed_);
    add_passed(rows);
  }

 private:
  bool is_null(Word value) const { return type_->optional() && value == kNull; }
  bool is_better(Word a, Word b) const {
    return compare_encoded(type_, a, b) * (top_.descending ? -1 : 1) < 0;
  }
  bool stays(Word value) const { return !bar_ || is_null(value) || !is_better(*bar_, value); }

  void add_passed(const Rows& rows) override {
    if (bar_ && !type_->blob() && !type_->optional()) pass_over_worse(rows, *bar_);
    for (const std::uint32_t number : passed_) {
      if (stays(rows[number][top_.slot])) keep_row(rows[number]);
    }
    if (kept_.rows.size() >= 2 * std::max(top_.count, left_)) complete_rows();
  }

  /// Nearly all rows are, so this has the tighter loop.
  void pass_over_worse(const Rows& rows, Word bar) {
    const Word* values = rows[0] + top_.slot;
    const auto drop = [&, width = rows.width()]<typename Number>(Number own) {
      const auto value = [&](std::uint32_t row) {
        return std::bit_cast<Number>(values[row * width]);
      };
      top_.descending ? std::erase_if(passed_, [&](std::uint32_t row) { return value(row) < own; })
                      : std::erase_if(passed_, [&](std::uint32_t row) { return value(row) > own; });
    };
    type_->kind == Kind::Float ? drop(as_float(bar)) : drop(bar);
  }

  void complete_rows() override {
    std::vector<Word> values;
    for (std::size_t i = 0, count = kept_.rows.size(); i < count; ++i) {
      if (!is_null(kept_.rows[i][top_.slot])) values.push_back(kept_.rows[i][top_.slot]);
    }
    if (values.size() > top_.count) {
      const auto last = values.begin() + static_cast<std::ptrdiff_t>(top_.count) - 1;
      std::ranges::nth_element(values, last, [&](Word a, Word b) { return is_better(a, b); });
      const Batch old = std::exchange(kept_, {{}, Rows(schema_.width())});
      bar_ = copy_to(kept_.pool, type_, *last);
      for (std::size_t i = 0, count = old.rows.size(); i < count; ++i) {
        if (stays(old.rows[i][top_.slot])) keep_row(old.rows[i]);
      }
    }
    left_ = kept_.rows.size();
  }

  SummaryPlan::Top top_;
  const Type* type_;
  std::optional<Word> bar_;
  std::size_t left_ = 0;  // After the bar was last raised.
};

}  // namespace

std::unique_ptr<Collector> collect_top(const SummaryPlan& plan, const Schema& schema) {
  return std::make_unique<Top>(plan, schema);
}

}  // namespace varve
