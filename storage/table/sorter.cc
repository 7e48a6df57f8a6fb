#include "storage/table/sorter.h"

#include "storage/base/sizes.h"

namespace varve {

void Sorter::add(Batch batch) {
  const auto sort = [this](const Batch& rows) {
    return make_run(primary_, rows.rows[0], rows.rows.size(), context_, repeat_);
  };
  if (context_.threads.threads() == 1 || batch.rows.size() < sizes.slice) {
    wait();
    return add_to(pile_, sort(batch));
  }
  wait_for_all_but(context_.threads.threads() - 1);
  sorting_.push_back(context_.threads.start(
      [sort, rows = std::move(batch)]() mutable { return sort(std::exchange(rows, {})); }));
}

void Sorter::wait_for_all_but(std::size_t most) {
  for (; sorting_.size() > most; sorting_.pop_front()) add_to(pile_, sorting_.front().get());
}

Pile Sorter::finish() {
  wait();
  return std::exchange(pile_, {});
}

}  // namespace varve
