#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "varve/result.h"
#include "varve/wording.h"

namespace varve {

enum class Ink { Faint, Accent, Good, Bad };

/// `text` in colour, if the display has that.
std::string paint(const std::string& text, Ink ink, const Display& display);

/// Printable, with line breaks as escapes too, and cut to `width` cells unless that is 0.
std::string one_line(std::string_view text, std::size_t width = 0);

/// With commas between them. Of a long list, the first few and how many more there are.
std::string list_facts(const std::vector<std::string>& facts);

}  // namespace varve
