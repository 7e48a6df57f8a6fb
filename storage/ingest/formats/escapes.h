#pragma once

#include <string>
#include <string_view>

namespace varve {

/// Takes a backslash and what it escapes off the front of `in`, and appends the meaning: `\t` and
/// its like, `\101`, `\x41` or `\u0041`. Any other character stands for itself.
void take_escape(std::string_view& in, std::string& out);

/// The same for every backslash of a text.
std::string unescaped(std::string_view text);

/// The fault of a record whose escapes spell bytes that are not UTF-8.
std::string invalid_escapes(std::string_view text);

}  // namespace varve
