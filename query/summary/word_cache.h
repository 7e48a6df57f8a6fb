#pragma once

#include <array>

#include "storage/value/word.h"

namespace varve {

/// Remembers a costly function of the values in one batch, most of which repeat. A later value may
/// push an earlier one out. None may be null.
template <typename Result>
class WordCache {
 public:
  WordCache() { words_.fill(kNull); }

  template <typename Compute>
  Result of(Word word, const Compute& compute) {
    const std::size_t place = hash_word(0, word) % kSize;
    if (words_[place] != word) {
      words_[place] = word;
      results_[place] = compute(word);
    }
    return results_[place];
  }

 private:
  static constexpr std::size_t kSize = 2048;

  std::array<Word, kSize> words_;
  std::array<Result, kSize> results_;
};

}  // namespace varve
