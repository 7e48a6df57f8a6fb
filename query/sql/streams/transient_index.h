#pragma once

#include <functional>
#include <optional>

#include "query/sql/streams/held_rows.h"

namespace varve::sql {

/// All rows of a table by a hash and then by time, for one statement. It is in memory if that
/// has room, and else in a file. Its streams must not outlive it.
class TransientIndex {
 public:
  using Hash = std::function<std::uint32_t(const Word* row)>;

  TransientIndex(RowStream& rows, double expected, const Schema& schema, SlotMask slots,
                 const Hash& hash, Resources& resources);

  /// The rows with that hash, in that order of time.
  Stream read(std::uint32_t hash, TimeRange times, bool backward);

 private:
  class Reading;

  void spill(const Word* row, RowStream& rows, const Hash& hash);
  void arrange();

  std::size_t width_;
  HeldRows held_;
  std::vector<std::uint32_t> hashes_;  // For each held row.
  std::vector<std::uint32_t> order_;   // The held rows by bucket, hash and time.
  std::vector<std::uint32_t> starts_;  // Of each bucket in `order_`.
  std::uint32_t mask_ = 0;
  std::optional<SpilledRows> spilled_;
};

}  // namespace varve::sql
