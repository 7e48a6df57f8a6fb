#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>

/// What Varve's own messages are made with, in the library and in the shell.
namespace varve {

/// `1,234,567`.
std::string with_commas(std::uint64_t number);
/// `1 model`, `2,680 models`.
std::string counted(std::uint64_t number, std::string_view noun, std::string_view ending = "s");
/// With the ASCII letters in lower case, as SQL compares names.
std::string fold_case(std::string_view name);
/// The candidate that was most likely meant, or nothing if none is close.
std::string closest_name(std::string_view name, std::span<const std::string> candidates);

}  // namespace varve
