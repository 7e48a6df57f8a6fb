#include "storage/ingest/load/batch_builder.h"

#include <algorithm>
#include <utility>

namespace varve {

BatchBuilder::BatchBuilder(std::size_t width)
    : width_(width),
      batch_{{}, Rows(width)},
      group_(std::max<std::size_t>(kGroupWords / width, 1) * width),
      text_memory_(std::make_unique_for_overwrite<char[]>(kTextBytes + kCellPadding)) {}

void BatchBuilder::drop_row() {
  while (!places_.empty() && places_.back() >= group_words_) {
    text_bytes_ -= texts_.back().size();
    texts_.pop_back();
    places_.pop_back();
  }
  // The row may have left values in the pool, which count towards the size of the batch.
  close_group();
}

[[gnu::noinline]] void BatchBuilder::close_group() {
  interned_.resize(texts_.size());
  batch_.pool.intern_all(texts_, interned_.data());
  for (std::size_t i = 0; i < places_.size(); ++i) group_[places_[i]] = interned_[i];
  batch_.rows.append(group_.data(), group_words_ / width_);
  const std::size_t words = batch_.rows.size() * width_;
  bytes_ = words * sizeof(Word) + batch_.pool.memory();
  // No group is larger than the batch so far, so bytes() is near the truth for a small one too.
  group_limit_ = std::min(words, group_.size());
  texts_.clear();
  places_.clear();
  group_words_ = text_bytes_ = 0;
}

Batch BatchBuilder::take() {
  close_group();
  bytes_ = group_limit_ = 0;
  return std::exchange(batch_, Batch{{}, Rows(width_)});
}

}  // namespace varve
