#pragma once

#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "storage/ingest/follow/bookmark.h"
#include "storage/store/store.h"

namespace varve {

/// All that is stored of one predicate's followed files, and what has changed of it. The keys:
///
///   'f' log 00 number   a Bookmark. A log's files are numbered as they are found
///   'l' log             a LogMemory
///   'o' path            Operand::since
///   'p' 'f' ...         the Provenance of that bookmark
///   'r' log 00 ...      RowCounts, which are too many to be held here
class Notes {
 public:
  /// With `afresh` it takes nothing from the store.
  Notes(const StoreView& store, std::string_view predicate, bool afresh);

  /// Writes the changes into the open commit.
  void save(Store& store);
  std::string counts_prefix(const std::string& log) const { return prefix_ + 'r' + log + '\0'; }

  /// The first time that it is asked for, it is the present.
  Word since(const std::string& operand);

  std::optional<LogMemory> memory(const std::string& log) const;
  void set_memory(const std::string& log, const LogMemory& memory);

  /// By their keys. With no log, those of all.
  std::map<std::string, Bookmark> bookmarks(const std::string& log = {}) const;
  /// `key` is empty for a new one, and is kept up to date.
  void set_bookmark(std::string& key, const Bookmark& bookmark);
  void erase_bookmark(std::string& key);

 private:
  void put(const std::string& key, std::string value);

  std::string prefix_;
  std::map<std::string, std::string> stored_;
  std::map<std::string, std::string> changes_;  // An empty value is an erased one.
};

}  // namespace varve
