#pragma once

#include <string>
#include <string_view>

/// Measuring text for a terminal. The text must be printable and on one line.
namespace varve {

/// In cells: two for a wide character, none for a combining one.
std::size_t terminal_width(std::string_view text);

/// The text if it fits in `width` cells, and else its beginning and `…`.
std::string cut_to_width(std::string_view text, std::size_t width);

}  // namespace varve
