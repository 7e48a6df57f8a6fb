#pragma once

#include <deque>

#include "engine/state/ledger.h"
#include "varve/changes.h"

/// The numbered changes of the published tables.
///
///   keys::kChanges number   the changes up to that one: the number of the first; the time of the
///                           latest input then; and for each its flags (1 if it holds, 2 if it is
///                           erased), its table, and its values (value_encoding.h)
///   a table                 its place among those that the entry has named so far. One that is new
///                           is followed by its name and its columns' names, as values
namespace varve {

struct ChangeEntry {
  Word clock = kMinTime;
  std::deque<FactChange> changes;

  static ChangeEntry decode(std::string_view bytes);
  /// It must have a change.
  std::string encode() const;
};

/// Appends to the store's open commit.
class ChangeWriter {
 public:
  ChangeWriter(Ledger& ledger, Store& store)
      : feed_(ledger.feed), store_(store), clock_(ledger.latest_input().value_or(kMinTime)) {}

  void add(const FeedRecord::Table& table, bool holds, std::string_view values);
  /// Must come before a commit, and before a table's columns change.
  void flush();

 private:
  FeedRecord& feed_;
  Store& store_;
  Word clock_;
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
