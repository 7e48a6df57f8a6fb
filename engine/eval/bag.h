#pragma once

#include <absl/container/btree_map.h>
#include <absl/container/flat_hash_map.h>

#include <cstdint>
#include <string>
#include <string_view>
#include <utility>

#include "storage/value/type.h"
#include "storage/value/word.h"

namespace varve {

/// The values in a moving window, with repeats and in order. They are kept as their encodings,
/// which need no pool.
class Bag {
 public:
  /// Unless it is `ordered`, it tells only how many are distinct.
  Bag(const Type* type, bool ordered) : type_(type), is_ordered_(ordered) {}

  /// A `sign` of -1 takes out a value that is there.
  void add(Word value, int sign);

  std::size_t distinct() const { return counts_.size() + hashed_.size() + words_.size(); }
  /// The bytes of the set of all values.
  std::string_view as_set();
  /// It must not be empty.
  std::string_view extreme(bool least) const {
    return least ? counts_.begin()->first : counts_.rbegin()->first;
  }
  /// For values (By, E): those of the set of each E that has the least By, or the greatest.
  std::string winners(bool least) const;
  /// The value of this rank, from 0, and the next; the greatest is its own next. It is quick near
  /// the rank asked for last.
  std::pair<std::string_view, std::string_view> at(std::int64_t rank);

  std::size_t memory() const { return bytes_ + set_.capacity(); }

 private:
  const Type* type_;
  bool is_ordered_;
  absl::btree_map<std::string, std::int64_t> counts_;
  absl::flat_hash_map<std::string, std::int64_t> hashed_;  // In its place, if there is no order.
  absl::flat_hash_map<Word, std::int64_t> words_;  // Likewise, for a type that needs no pool.
  std::size_t bytes_ = 0;
  std::string set_;  // Empty if it is out of date.
  std::string mark_;
  std::int64_t below_mark_ = 0;  // How many values are less.
  std::string scratch_;
};

}  // namespace varve
