#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "engine/language/checked/rule.h"
#include "storage/table/table.h"

namespace varve {

/// The stored rows that lie ahead, merged by time: input facts, and whatever else a run reads
/// instead of deriving. A time point costs only the feeds that have something at it.
class Feeds {
 public:
  /// Replaces `rows` by the next whole time points at or after `from`. False if there are none.
  using Fetch = std::function<bool(Word from, Rows& rows)>;

  void add(PredicateId predicate, Fetch fetch) { feeds_.push_back({predicate, std::move(fetch)}); }
  void clear();
  /// Goes to `time`, forwards or back.
  void seek(Word time);

  std::optional<Word> next_time() const {
    return heap_.empty() ? std::nullopt : std::optional(heap_.front().first);
  }

  /// How many rows the fullest feed has at that time.
  std::size_t most_rows_next() const;
  /// The latest time through which no feed has many more than `rows`, or must be read on. It
  /// lies before a time at which a feed has `too_many`, unless that is the next.
  Word time_after(std::size_t rows, std::size_t too_many) const;

  /// Calls `take(predicate, rows, count)` with the rows up to and including the time `last`, and
  /// moves past them. Each feed's rows come in order.
  template <typename Take>
  void deliver_through(Word last, const Take& take) {
    while (!heap_.empty() && heap_.front().first <= last) {
      std::ranges::pop_heap(heap_, std::greater());
      const std::size_t number = heap_.back().second;
      heap_.pop_back();
      Feed& feed = feeds_[number];
      const std::size_t end = feed.end_of(last);
      take(feed.predicate, feed.rows[feed.next], end - feed.next);
      feed.next = end;
      enqueue(number);
    }
  }

 private:
  struct Feed {
    PredicateId predicate;
    Fetch fetch;
    Rows rows;
    std::size_t count = 0;
    std::size_t next = 0;
    TimeRange covers = kNoTime;     // `rows` has all of these times.
    std::optional<Word> ends_from;  // There is nothing at or after this.

    /// For a time that is not before that of the next row.
    std::size_t end_of(Word time) const {
      if (next + 1 == count || rows[next + 1][0] > time) return next + 1;
      return next + rows_through(rows[next], count - next, rows.width(), time);
    }
  };

  void refill(Feed& feed, Word from);
  void enqueue(std::size_t number);

  std::vector<Feed> feeds_;
  Rows spare_;
  std::vector<std::pair<Word, std::size_t>> heap_;
};

}  // namespace varve
