#pragma once

#include <string>
#include <string_view>

namespace varve {

/// The characters that may follow a backslash in the quoted strings of Go, JSON and their like.
inline constexpr std::string_view kStringEscapes = "\\\"'/abfnrtvxuU0123";

/// Takes a backslash and what it escapes off the front of `in`, and appends the meaning: `\t` and
/// its like, `\101`, `\x41`, `\u0041` or `\U00000041`. Any other character stands for itself.
/// False if that is a letter or a digit.
bool take_escape(std::string_view& in, std::string& out);

/// The same as databases write it. MySQL's `\0` takes no further digits, and `\Z` is Control-Z.
void take_dump_escape(std::string_view& in, std::string& out);

/// The meaning of a text whose backslashes come before the `known` characters. If any does not, its
/// writer escapes only quotes, and the backslashes of `C:\Users\bob` stay.
std::string unescaped(std::string_view text, std::string_view known = kStringEscapes);

/// The fault of a record whose escapes spell bytes that are not UTF-8.
std::string invalid_escapes(std::string_view text);

}  // namespace varve
