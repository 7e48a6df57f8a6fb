#include "engine/eval/feeds.h"

#include "storage/base/assert.h"

namespace varve {

void Feeds::clear() {
  feeds_.clear();
  heap_.clear();
}

void Feeds::seek(Word time) {
  heap_.clear();
  for (std::size_t number = 0; number < feeds_.size(); ++number) {
    Feed& feed = feeds_[number];
    if (feed.covers.contains(time)) {
      feed.next = rows_before(feed.rows[0], feed.count, feed.rows.width(), time);
    } else {
      refill(feed, time);
    }
    if (feed.next < feed.count) enqueue(number);
  }
}

std::size_t Feeds::most_rows_next() const {
  std::size_t most = 0;
  for (const auto& [time, number] : heap_) {
    const Feed& feed = feeds_[number];
    if (time == heap_.front().first) most = std::max(most, feed.end_of(time) - feed.next);
  }
  return most;
}

Word Feeds::time_after(std::size_t rows, std::size_t too_many) const {
  Word last = kMaxTime;
  for (const auto& [first, number] : heap_) {
    const Feed& feed = feeds_[number];
    const Word time = feed.rows[std::min(feed.next + rows, feed.count) - 1][0];
    const bool is_large =
        time > heap_.front().first && feed.end_of(time) - feed.next >= rows + too_many;
    last = std::min(last, is_large ? time - 1 : time);
  }
  return last;
}

void Feeds::refill(Feed& feed, Word from) {
  feed.next = feed.count;
  if (feed.ends_from && from >= *feed.ends_from) return;
  // At the end the last batch stays, since the search often steps back into it.
  if (!feed.fetch(from, spare_)) {
    feed.ends_from = from;
    return;
  }
  VARVE_ASSERT(!spare_.empty() && spare_[0][0] >= from);
  std::swap(feed.rows, spare_);
  feed.count = feed.rows.size();
  feed.next = 0;
  feed.covers = {from, feed.rows.back()[0]};
}

void Feeds::enqueue(std::size_t number) {
  Feed& feed = feeds_[number];
  if (feed.next == feed.count && feed.covers.last < kMaxTime) refill(feed, feed.covers.last + 1);
  if (feed.next == feed.count) return;
  heap_.emplace_back(feed.rows[feed.next][0], number);
  std::ranges::push_heap(heap_, std::greater());
}

}  // namespace varve
