#pragma once

#include <gmock/gmock.h>

#include <vector>

#include "varve/error.h"

namespace varve::test {

template <typename Range>
auto collect(Range&& range) {
  std::vector<std::ranges::range_value_t<Range>> items;
  for (auto&& item : range) items.push_back(item);
  return items;
}

inline auto fails_with(Error::Kind kind, const std::string& text) {
  return testing::Throws<Error>(
      testing::AllOf(testing::Property(&Error::kind, kind),
                     testing::Property(&Error::what, testing::HasSubstr(text))));
}

}  // namespace varve::test
