#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "storage/store/keys.h"
#include "storage/table/time_range.h"
#include "storage/value/schema.h"

namespace varve {

using Slots = std::vector<std::uint32_t>;

/// One stored order of a predicate's facts. The rows that agree in the key slots form a *series*.
///
///   the primary table   no key; sorted by time and then by the columns
///   an index            sorted by its key, the time and the remaining columns
///
/// A static predicate's time is always 0, and so comes last. Its primary table therefore serves as
/// the index of any leading columns: such an index has the primary's id, and stores nothing.
///
/// An index may omit columns. Facts that differ only in those are one row of it, which counts them.
struct Table {
  static Table primary(TableId id, const Schema& schema);
  static Table index(const Table& primary, TableId id, Slots key, const Slots& omitted = {},
                     std::string name = {});

  TableId id = 0;
  TableId primary_id = 0;
  const Schema* schema = nullptr;
  Slots key;         ///< Never the time.
  std::string name;  ///< Of an index.
  Slots order;       ///< The slots that it holds, by which its rows are sorted. The key is first.
  SlotMask omitted = 0;
  /// If it omits any slot, one of those, which holds the number of facts while a row is in memory.
  std::optional<std::uint32_t> count_slot;

  bool is_in_primary() const { return id == primary_id; }

  /// `values` has one word for each key slot.
  std::string encode_key(const Word* values) const;
  std::string encode_key_of(const Word* row) const;
  /// The encodings of the slots in `order`. They compare as the rows do.
  std::string encode_in_order(const Word* row) const;
};

/// Whether the primary table is sorted by that key already.
bool primary_serves(const Schema& schema, const Slots& key);

}  // namespace varve
