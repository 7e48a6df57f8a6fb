#pragma once

#include <map>
#include <string_view>

namespace varve {

/// The files of engine/std, from `std/NAME.vl` to the text. cmake/Embed.cmake defines it.
const std::map<std::string_view, std::string_view>& standard_library();

}  // namespace varve
