#include "query/sql/streams/time_walk.h"

#include <utility>

namespace varve::sql {
namespace {

class RowsOfATime final : public RowStream {
 public:
  RowsOfATime(std::shared_ptr<const Batch> batch, Word time, Meter& meter)
      : batch_(std::move(batch)) {
    const Rows& rows = batch_->rows;
    next_ = rows_before(rows[0], rows.size(), rows.width(), time);
    end_ = next_ + rows_through(rows[next_], rows.size() - next_, rows.width(), time);
    // Passing over a row that is decoded already costs a fraction of decoding it.
    meter.waste += static_cast<std::int64_t>(end_ - next_) / 8;
  }

  const Word* next() override { return next_ < end_ ? batch_->rows[next_++] : nullptr; }

 private:
  std::shared_ptr<const Batch> batch_;
  std::size_t next_ = 0;
  std::size_t end_ = 0;
};

}  // namespace

Stream TimeWalk::read(Word time, const FactSource& facts, const Table& primary, SlotMask slots,
                      Meter& meter) {
  constexpr std::size_t kAscents = 8;
  ascents_ = std::exchange(last_time_, time) <= time ? ascents_ + 1 : 0;
  if (!covered_.contains(time)) {
    if (ascents_ < kAscents) return nullptr;
    meter.resources.check_cancelled();
    const auto batch = std::make_shared<Batch>();
    Scan scan(facts, primary, nullptr, {.times = {time}, .slots = slots});
    const bool has_rows = scan.next(batch->pool, batch->rows);
    meter.waste += static_cast<std::int64_t>(batch->rows.size());
    // The batch's last time may go on in the next.
    covered_ = {time, has_rows ? batch->rows.back()[0] - 1 : kMaxTime};
    batch_ = batch;
    if (covered_.empty()) return nullptr;
  }
  return std::make_unique<RowsOfATime>(batch_, time, meter);
}

}  // namespace varve::sql
