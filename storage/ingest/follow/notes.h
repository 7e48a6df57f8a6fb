#pragma once

#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "storage/ingest/follow/bookmark.h"

namespace varve {

/// All that is stored of one predicate's followed files, and what has changed of it. The keys:
///
///   'f' log 00 number   a Bookmark. A log's files are numbered as they are found
///   'l' log             a LogMemory
///   'o' path            Operand::since
class Notes {
 public:
  /// In changes, an empty value is an erased one.
  using Entries = std::map<std::string, std::string>;

  explicit Notes(Entries stored) : stored_(std::move(stored)) {}

  Entries take_changes() { return std::exchange(changes_, {}); }
  void clear();

  /// The first time that it is asked for, it is the present.
  Word since(const std::string& operand);

  std::optional<LogMemory> memory(const std::string& log) const;
  void set_memory(const std::string& log, const LogMemory& memory);

  /// By their keys. With no log, those of all.
  std::map<std::string, Bookmark> bookmarks(const std::string& log = {}) const;
  /// `key` is empty for a new one, and is kept up to date.
  void set_bookmark(std::string& key, const Bookmark& bookmark);
  void erase_bookmark(std::string& key) { put(std::exchange(key, {}), ""); }

 private:
  void put(const std::string& key, std::string value);

  Entries stored_;
  Entries changes_;
};

}  // namespace varve
