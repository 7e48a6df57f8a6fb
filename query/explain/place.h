#pragma once

#include <algorithm>
#include <string_view>

#include "engine/language/checked/source.h"
#include "varve/program.h"

namespace varve {

inline Place place_of(const Sources& sources, Span span) {
  const std::string_view text = sources[span.file].text;
  const std::size_t first = 1 + std::ranges::count(text.substr(0, span.begin), '\n');
  const std::size_t more = std::ranges::count(text.substr(span.begin, span.end - span.begin), '\n');
  return {span.file, first, first + more};
}

}  // namespace varve
