#pragma once

#include <absl/container/btree_map.h>

#include <optional>
#include <string>

namespace varve {

/// Writes that are held in memory, in key order. An entry with no value is a deletion.
struct Changes {
  absl::btree_map<std::string, std::optional<std::string>> entries;
  std::size_t memory = 0;

  void set(std::string key, std::optional<std::string> value) {
    memory += key.size() + (value ? value->size() : 0) + 112;
    // Most writes arrive in key order, where the hint saves the search.
    entries.insert_or_assign(entries.end(), std::move(key), std::move(value));
  }
};

}  // namespace varve
