#pragma once

#include <absl/container/btree_map.h>
#include <absl/container/flat_hash_set.h>

#include <optional>
#include <string>

namespace varve {

/// Writes that are held in memory, in key order. An entry with no value is a deletion.
struct Changes {
  absl::btree_map<std::string, std::optional<std::string>> entries;
  absl::flat_hash_set<std::string> inserted;  ///< Keys that nothing below these changes has.
  std::size_t memory = 0;

  void set(std::string key, std::optional<std::string> value) {
    memory += key.size() + (value ? value->size() : 0) + 112;
    if (!value && inserted.erase(key) > 0) {
      entries.erase(key);
      return;
    }
    // Most writes arrive in key order, where the hint saves the search.
    entries.insert_or_assign(entries.end(), std::move(key), std::move(value));
  }

  void insert(std::string key, std::string value) {
    // A deletion here still has an entry below it to hide.
    if (!entries.contains(key)) inserted.insert(key);
    set(std::move(key), std::move(value));
  }
};

}  // namespace varve
