#pragma once

#include <functional>
#include <vector>

#include "storage/value/schema.h"

namespace varve {

/// A condition on rows, which is tested on a whole batch at a time. A null passes no test but
/// Form::Null.
struct Filter {
  enum class Form { All, Any, Null, NotNull, Between, Text };

  Form form = Form::All;
  std::vector<Filter> parts;  ///< Of All and Any.
  std::uint32_t slot = 0;
  /// Of Between, as values of the slot's type, which is no blob. Both are included.
  Word least = 0;
  Word greatest = 0;
  /// Of Text. Several threads may call it at once.
  std::function<bool(std::string_view)> accepts;

  /// Replaces `passed` by the numbers of the rows that pass.
  void select(const Schema& schema, const Rows& rows, std::vector<std::uint32_t>& passed) const;
};

}  // namespace varve
