#pragma once

#include <deque>

#include "engine/state/ledger.h"
#include "varve/changes.h"

/// The numbered changes of the published tables.
///
///   keys::kChanges number   the changes up to that one: the number of the first, and then for each
///                           1 if it holds and else 0, its table, and its values (value_encoding.h)
///   a table                 its place among those that the entry has named so far. One that is new
///                           is followed by its name and its columns' names, as values
namespace varve {

/// Appends to the store's open commit.
class ChangeWriter {
 public:
  ChangeWriter(FeedRecord& feed, Store& store) : feed_(feed), store_(store) {}

  void add(const FeedRecord::Table& table, bool holds, std::string_view values);
  /// Must come before a commit, and before a table's columns change.
  void flush();

 private:
  FeedRecord& feed_;
  Store& store_;
  std::string entry_;
  std::vector<const FeedRecord::Table*> named_;
};

class ChangeReader {
 public:
  /// With no number it begins with the oldest that is kept. Throws Error::Kind::Query if the one
  /// after that number is gone, or if the number has not been given out.
  ChangeReader(const Ledger& ledger, std::optional<std::uint64_t> after);

  std::optional<FactChange> next();

 private:
  const Ledger& ledger_;
  std::uint64_t next_;
  std::deque<FactChange> read_;
};

}  // namespace varve
