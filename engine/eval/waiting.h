#pragma once

#include <absl/container/btree_set.h>
#include <absl/container/flat_hash_set.h>

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "engine/state/ledger.h"
#include "storage/base/assert.h"

namespace varve {

/// A fact that the bulk has derived for a later time: 0 and its predicate's table as ints, and its
/// encoded row.
Word fact_item(const Layout& layout, PredicateId predicate, const Word* row, Pool& pool);
/// Decodes the item into `row`.
PredicateId read_fact_item(const Layout& layout, const Word& item, Pool& pool,
                           std::vector<Word>& row);

/// The items derived since the working set's origin. Each keeps the moment that first derived it,
/// also after its time has come, so that stepping back knows which of them survive.
class Waiting {
 public:
  /// `item` is a blob.
  void add(Word due, Moment origin, Word item) {
    VARVE_ASSERT(items_.empty() || items_.back().origin <= origin);
    if (!known_.insert(item).second) return;
    by_due_.emplace(due, items_.size());
    items_.push_back({due, origin, item});
  }

  std::optional<Word> next_due(Word from) const {
    if (items_.empty()) return std::nullopt;
    const auto next = by_due_.lower_bound({from, 0});
    return next == by_due_.end() ? std::nullopt : std::optional(next->first);
  }
  void collect_due(Word time, std::vector<Word>& items) const;

  std::size_t size() const { return items_.size(); }
  std::size_t unflushed() const { return items_.size() - flushed_; }
  void truncate(std::size_t size);
  void undo_from(Moment moment);
  void clear();
  std::size_t memory() const { return items_.size() * 96; }

  /// The items that have not gone to the store yet, as rows of Layout::waiting().
  Rows take_unflushed();

 private:
  struct Item {
    Word due;
    Moment origin;
    Word bytes;
  };

  std::vector<Item> items_;  // By origin.
  absl::btree_set<std::pair<Word, std::size_t>> by_due_;
  absl::flat_hash_set<Word> known_;
  std::size_t flushed_ = 0;
};

/// Of a row of Layout::waiting().
inline constexpr std::size_t kItemSlot = 3;
/// A static moment is stored as how far it lies before all times.
inline std::array<Word, 4> waiting_row(Word due, Moment origin, Word item) {
  if (is_time(origin)) return {due, 0, static_cast<Word>(origin), item};
  return {due, static_cast<Word>(origin - kMinTime), 0, item};
}
inline Moment origin_of(const Word* row) { return row[1] < 0 ? Moment{kMinTime} + row[1] : row[2]; }

/// Replaces `rows` by the next stored items that are due at or after `from`: whole time points, of
/// those derived before `origin`. False if there are no more.
bool read_waiting(const Ledger& ledger, Moment origin, Word from, Pool& pool, Rows& rows);

}  // namespace varve
