#pragma once

#include <span>
#include <string>
#include <string_view>

namespace varve {

inline bool is_digit(char c) { return c >= '0' && c <= '9'; }
inline bool is_letter(char c) { return (c | 0x20) >= 'a' && (c | 0x20) <= 'z'; }

bool is_utf8(std::string_view text);

/// Appends a JSON string, escaping only `"`, `\` and control characters.
void print_text(std::string_view text, std::string& out);

/// Any bytes made safe for a message: control characters and bad UTF-8 appear as escapes.
std::string printable(std::string_view bytes);

/// As printable, but in double quotes and cut short if long.
std::string excerpt(std::string_view bytes);

/// The candidate that `name` is most likely a misspelling of, or "" if none is near.
std::string closest_name(std::string_view name, std::span<const std::string> candidates);

}  // namespace varve
