#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "engine/eval/exact_sum.h"
#include "storage/value/type.h"
#include "storage/value/word.h"

namespace varve {

/// The exact sum that a witness carries.
struct Total {
  explicit Total(std::string_view bytes);

  void add(const Type* type, Word value);
  void add(const Total& more);
  /// The same for equal sums, and empty for zero.
  std::string bytes() const;

  __int128_t whole = 0;
  std::optional<ExactSum> real;
};

}  // namespace varve
