#pragma once

#include <map>
#include <string_view>

namespace varve::explorer {

/// The files of page/ and the chart library, by name. The build embeds them.
const std::map<std::string_view, std::string_view>& assets();

}  // namespace varve::explorer
