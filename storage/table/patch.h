#pragma once

#include <absl/container/btree_set.h>
#include <absl/container/flat_hash_map.h>

#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "storage/table/table.h"

namespace varve {

/// A difference from one predicate's stored facts: those written in the program, and those that a
/// revision added or removed. Scans apply it as they read, so the loaded facts never change.
class Patch {
 public:
  struct Row {
    Word time;
    std::string_view bytes;
  };

  Patch() = default;
  Patch(const Patch& other)
      : added_(other.added_), removed_(other.removed_), times_(other.times_) {}

  /// Both take an encoded row, which may be stored or not. No scan may be reading the patch.
  void add(const std::string& row);
  void remove(const std::string& row);

  /// How many rows it adds.
  std::size_t size() const { return added_.size(); }
  /// The added rows of one series, in time order.
  std::span<const Row> added(const Table& table, const std::string& key) const;

  /// Whether the stored row must be left out, being removed or among the added.
  bool hides(const Schema& schema, const Word* row) const;
  /// Whether it adds or removes a row at any of these times.
  bool touches(TimeRange times) const;
  bool lies_in(TimeRange times) const {
    return times_.empty() || (times.contains(*times_.begin()) && times.contains(*times_.rbegin()));
  }
  /// What it does at these times.
  std::shared_ptr<Patch> part(TimeRange times) const;
  /// Whether an encoded row is a fact, if that does not depend on what is stored.
  std::optional<bool> has(const std::string& row) const;

 private:
  /// The added rows as one table has them.
  struct Sorted {
    Table table;
    absl::flat_hash_map<std::string, std::vector<Row>> series;

    std::vector<Row>& series_of(std::string_view bytes);
  };

  std::set<std::string> added_;
  std::set<std::string> removed_;
  absl::btree_set<Word> times_;
  mutable std::mutex sorting_;              // Several threads may scan at once.
  mutable std::map<Slots, Sorted> sorted_;  // By key.
};

inline Word time_of_encoded(std::string_view row) { return decode_int(row); }

}  // namespace varve
