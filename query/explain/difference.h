#pragma once

#include <deque>
#include <optional>
#include <string>
#include <vector>

#include "engine/state/reader.h"

namespace varve {

/// The facts that only one of two models has: the static ones, then the others by time.
/// One time point is in memory at a time.
class Difference {
 public:
  struct Item {
    bool in_first = false;
    std::string fact;
  };

  /// `reader` must outlive the difference.
  Difference(const Reader& reader, std::size_t first, std::size_t second);

  std::optional<Item> next();

 private:
  /// One model's facts of one predicate, within some ranges of time.
  class Side {
   public:
    Side(FactSource source, const Table& table, std::deque<TimeRange> ranges);

    /// The time of the next fact, or kAfterAll.
    Moment peek();
    /// The encoded rows of that time, sorted.
    std::vector<std::string> take(Moment time);

   private:
    FactSource source_;
    const Table* table_;
    std::deque<TimeRange> ranges_;
    std::optional<Scan> scan_;
    Pool pool_;
    Rows rows_;
    std::size_t position_ = 0;
  };
  struct Pair {
    const Schema* schema;
    Side first;
    Side second;
  };

  bool advance();
  void compare(Pair& pair, Moment time);

  const Reader* reader_;
  std::deque<Pair> pairs_;
  std::deque<Item> ready_;
};

}  // namespace varve
