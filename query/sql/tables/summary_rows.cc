#include "query/sql/tables/summary_rows.h"

#include <cstring>

#include "query/summary/summariser.h"
#include "storage/base/sizes.h"
#include "storage/value/encoding.h"

namespace varve::sql {
namespace {

class BatchStream final : public RowStream {
 public:
  explicit BatchStream(std::function<std::optional<Batch>()> supply) : supply_(std::move(supply)) {}

  const Word* next() override {
    while (next_ == size_) {
      batch_.reset();
      batch_ = supply_();
      if (!batch_) return nullptr;
      next_ = 0;
      size_ = batch_->rows.size();
    }
    return batch_->rows[next_++];
  }

 private:
  std::function<std::optional<Batch>()> supply_;
  std::optional<Batch> batch_;
  std::size_t next_ = 0;
  std::size_t size_ = 0;
};

/// Returns false if the stream has ended.
bool read_batch(RowStream& rows, const Schema& schema, SlotMask slots, Batch& batch) {
  for (std::size_t count = 0; count < sizes.chunk; ++count) {
    const Word* row = rows.next();
    if (row == nullptr) return false;
    batch.rows.append(row);
    for (std::size_t slot = 1; slot < schema.width(); ++slot) {
      if ((slots & slot_bit(slot)) != 0)
        batch.rows[count][slot] = copy_to(batch.pool, schema.slot_type(slot), row[slot]);
    }
  }
  return true;
}

}  // namespace

Stream summarise(const SummaryPlan& plan, const FactSource& facts, const Table& primary,
                 TimeRange times, Resources& resources) {
  return std::make_unique<BatchStream>([summariser = std::make_shared<Summariser>(
                                            plan, facts, primary, times, resources.options,
                                            resources.memory_left)] { return summariser->next(); });
}

Stream summarise(const SummaryPlan& plan, Stream rows, const Schema& schema, Resources& resources) {
  return std::make_unique<BatchStream>(
      [&, rows = std::shared_ptr<RowStream>(std::move(rows))]() mutable -> std::optional<Batch> {
        if (!rows) return std::nullopt;
        const std::unique_ptr<Collector> collector = collector_for(plan, schema);
        do {
          Batch batch{{}, Rows(schema.width())};
          if (!read_batch(*rows, schema, plan.slots, batch)) rows.reset();
          collector->add(batch.rows);
        } while (rows && collector->memory() < resources.memory_left / 2);
        return collector->finish();
      });
}

void encode_summary(const SummaryPlan& plan, const Schema& schema, const Word* row,
                    std::string& out) {
  const Word* words = row + schema.width();
  out.assign(reinterpret_cast<const char*>(words),
             SummaryPlan::place_of(plan.measures.size()) * sizeof(Word));
  for (std::size_t m = 0; m < plan.measures.size(); ++m) {
    const auto [form, slot] = plan.measures[m];
    if (form != SummaryPlan::Measure::Form::Sum ||
        schema.slot_type(slot)->required()->kind != Kind::Float)
      continue;
    const std::size_t place = SummaryPlan::place_of(m) + 1;
    const std::string_view sum = blob_bytes(words[place]);
    const std::array<Word, 2> stretch = {std::ssize(out), std::ssize(sum)};
    std::memcpy(&out[place * sizeof(Word)], stretch.data(), sizeof stretch);
    out += sum;
  }
}

}  // namespace varve::sql
