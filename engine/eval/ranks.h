#pragma once

#include <optional>
#include <vector>

#include "storage/value/word.h"

namespace varve {

/// A word that orders as the number does, whether it is a float or not.
inline Word sort_key(Word number, bool is_float) {
  return is_float && number < 0 ? number ^ INT64_MAX : number;
}

/// A multiset of keys with weights, which tells in logarithmic time what lies above any key.
///
/// It is a treap whose priorities are the keys' hashes, and each node has the sum of its tree.
class Ranks {
 public:
  /// Negative `rows` take out some that are there.
  void add(Word key, std::int64_t rows, __int128_t weight) {
    root_ = add(root_, key, rows, weight);
  }

  __int128_t weight_above(Word key, bool or_at) const;
  std::optional<Word> least_above(Word key, bool or_at) const;

  std::size_t memory() const { return nodes_.capacity() * sizeof(Node); }

 private:
  using Id = std::uint32_t;
  struct Node {
    __int128_t weight = 0;
    __int128_t total = 0;
    Word key = 0;
    std::int64_t rows = 0;
    Id left = 0;
    Id right = 0;
  };

  Id add(Id tree, Word key, std::int64_t rows, __int128_t weight);
  Id join(Id left, Id right);
  Id with_total(Id tree);
  bool goes_over(Id a, Id b) const {
    return hash_word(0, nodes_[a].key) > hash_word(0, nodes_[b].key);
  }

  std::vector<Node> nodes_ = std::vector<Node>(1);  // The first is the empty tree.
  std::vector<Id> unused_;
  Id root_ = 0;
};

}  // namespace varve
