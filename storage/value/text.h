#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>

#include "varve/wording.h"

namespace varve {

inline bool is_digit(char c) { return c >= '0' && c <= '9'; }
inline bool is_letter(char c) { return (c | 0x20) >= 'a' && (c | 0x20) <= 'z'; }

bool is_utf8(std::string_view text);

struct Character {
  std::int32_t code = 0;  ///< Negative for a byte that is not UTF-8.
  std::size_t size = 1;
};

/// `text` is not empty.
Character first_character(std::string_view text);

/// Whether a terminal would act on it: C0, DEL, C1, and what reorders or separates lines.
inline bool is_control(std::int32_t code) {
  return code < 0x20 || (code >= 0x7F && code < 0xA0) || (code >= 0x2028 && code <= 0x202E) ||
         (code >= 0x2066 && code <= 0x2069);
}

/// Appends its JSON escape.
void print_control(std::int32_t code, std::string& out);

/// Appends a JSON string, escaping only `"`, `\` and control characters.
void print_text(std::string_view text, std::string& out);

/// Any bytes made safe for a message: control characters and bad UTF-8 appear as escapes.
std::string printable_line(std::string_view bytes);

/// The same, but line breaks stay. It is part of the public API too.
std::string printable(std::string_view text);

/// As printable_line, but in double quotes and cut short if long.
std::string excerpt(std::string_view bytes);

}  // namespace varve
