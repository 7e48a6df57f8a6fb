#pragma once

#include <cstdint>
#include <vector>

#include "query/sql/bridge/sqlite.h"
#include "query/sql/streams/stream.h"

/// Two places for rows that a statement must keep: memory, and a file once that is full. Both keep
/// the time and the slots that the statement uses.
namespace varve::sql {

class HeldRows {
 public:
  HeldRows(const Schema& schema, SlotMask slots, Resources& resources);
  HeldRows(const HeldRows&) = delete;
  ~HeldRows() { clear(); }

  /// Makes room for that many rows, or as many as the budget allows.
  void expect(double rows);
  /// False if the budget has no room for it, and two words more for whoever orders the rows.
  bool add(const Word* row);
  void clear();

  std::uint32_t size() const { return size_; }
  /// Where a slot lies in a held row. The time is first.
  std::size_t place_of(std::size_t slot) const;
  const Word* operator[](std::uint32_t index) const { return rows_[index]; }
  /// Fills in the kept slots of a row of the schema.
  void restore(std::uint32_t index, Word* row) const;

 private:
  std::size_t row_bytes() const { return (slots_.size() + 2) * sizeof(Word); }

  const Schema& schema_;
  std::vector<std::size_t> slots_;
  Resources& resources_;
  std::size_t charged_ = 0;
  std::uint32_t size_ = 0;
  Pool pool_;
  Rows rows_;
  std::vector<Word> copy_;
};

/// The numbers 0 to groups.size() - 1, ordered by their groups and then as they were. `starts` gets
/// the position of each of the `count` groups, and the end.
std::vector<std::uint32_t> order_by_group(const std::vector<std::uint32_t>& groups,
                                          std::size_t count, std::vector<std::uint32_t>& starts);

/// Rows by a key and their time, in a nameless SQLite file. Its streams must not outlive it.
class SpilledRows {
 public:
  SpilledRows(const Schema& schema, SlotMask slots, Resources& resources);

  void add(std::string_view key, const Word* row);
  /// Comes between adding and reading.
  void finish();

  Stream read(std::string_view key, TimeRange times, bool backward);
  /// In the order of the keys' bytes.
  Stream read_all();

 private:
  class Reading;

  const Schema& schema_;
  std::vector<std::size_t> slots_;
  Resources& resources_;
  Handle db_;
  Prepared insert_;
  std::string bytes_;
  std::vector<Prepared> idle_[3];  // Forward, backward, all.
};

/// The slots of the mask, and the time.
std::vector<std::size_t> list_slots(const Schema& schema, SlotMask slots);

}  // namespace varve::sql
