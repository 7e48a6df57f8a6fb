#pragma once

#include "query/sql/streams/stream.h"

namespace varve::sql {

/// Serves lookups of single times that come in ascending order, as they do in a join on the time.
/// It keeps the last batch that it has read, so that such a join reads the table once.
class TimeWalk {
 public:
  /// Null until a few lookups in a row have ascended. The facts must be the same each time.
  Stream read(Word time, const FactSource& facts, const Table& primary, SlotMask slots,
              Meter& meter);

 private:
  Word last_time_ = kMaxTime;
  std::size_t ascents_ = 0;
  std::shared_ptr<const Batch> batch_;
  TimeRange covered_{kMaxTime, kMinTime};  // The batch has all the rows of these times.
};

}  // namespace varve::sql
