#pragma once

#include <absl/container/flat_hash_map.h>

#include <map>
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

  /// Both are encoded rows. An added row may be stored too.
  Patch(std::set<std::string> added, std::set<std::string> removed);
  Patch(const Patch&) = delete;

  /// The added rows of one series, in time order.
  std::span<const Row> added(const Table& table, const std::string& key) const;

  /// Whether the stored row must be left out, being removed or among the added.
  bool hides(const Schema& schema, const Word* row) const;

 private:
  std::set<std::string> added_;
  std::set<std::string> removed_;
  std::set<Word> times_;
  mutable std::map<TableId, absl::flat_hash_map<std::string, std::vector<Row>>> series_;
};

inline Word time_of_encoded(std::string_view row) { return decode_int(row); }

}  // namespace varve
