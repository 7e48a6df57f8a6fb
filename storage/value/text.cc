#include "storage/value/text.h"

#include <fmt/format.h>
#include <utf8proc.h>

#include <algorithm>
#include <cstdint>
#include <cstring>

namespace varve {

Character first_character(std::string_view text) {
  if (static_cast<unsigned char>(text[0]) < 0x80) return {text[0]};
  std::int32_t code = 0;
  const auto size = utf8proc_iterate(reinterpret_cast<const utf8proc_uint8_t*>(text.data()),
                                     static_cast<utf8proc_ssize_t>(text.size()), &code);
  return size < 0 ? Character{-1} : Character{code, static_cast<std::size_t>(size)};
}

void print_control(std::int32_t code, std::string& out) {
  const std::size_t index = std::u32string_view(U"\b\f\n\r\t").find(code);
  out += index == std::string_view::npos ? fmt::format("\\u{:04x}", code)
                                         : std::string{'\\', "bfnrt"[index]};
}

bool is_utf8(std::string_view text) {
  while (!text.empty()) {
    if (std::uint64_t word = 0; text.size() >= sizeof word) {
      std::memcpy(&word, text.data(), sizeof word);
      if ((word & 0x8080'8080'8080'8080) == 0) {
        text.remove_prefix(sizeof word);
        continue;
      }
    }
    const Character next = first_character(text);
    if (next.code < 0) return false;
    text.remove_prefix(next.size);
  }
  return true;
}

void print_text(std::string_view text, std::string& out) {
  out.push_back('"');
  for (std::size_t i = 0; i < text.size(); ++i) {
    const auto byte = static_cast<unsigned char>(text[i]);
    if (byte < 0x20 || byte == 0x7F) {
      print_control(byte, out);
    } else if (byte == 0xC2 && i + 1 < text.size() && (text[i + 1] & 0xE0) == 0x80) {
      print_control(static_cast<unsigned char>(text[++i]), out);
    } else {
      if (byte == '"' || byte == '\\') out.push_back('\\');
      out.push_back(text[i]);
    }
  }
  out.push_back('"');
}

std::string printable_line(std::string_view bytes) {
  std::string out;
  while (!bytes.empty()) {
    const Character next = first_character(bytes);
    if (next.code < 0) {
      out += fmt::format("\\x{:02x}", static_cast<unsigned char>(bytes[0]));
    } else if (is_control(next.code)) {
      print_control(next.code, out);
    } else {
      out.append(bytes, 0, next.size);
    }
    bytes.remove_prefix(next.size);
  }
  return out;
}

std::string printable(std::string_view text) {
  std::string out;
  for (std::size_t end = 0; (end = text.find('\n')) != std::string_view::npos;) {
    out += printable_line(text.substr(0, end)) + '\n';
    text.remove_prefix(end + 1);
  }
  return out + printable_line(text);
}

std::string excerpt(std::string_view bytes) {
  std::size_t size = 80;
  if (bytes.size() <= size) return '"' + printable_line(bytes) + '"';
  while (size > 77 && (bytes[size] & 0xC0) == 0x80) --size;
  return '"' + printable_line(bytes.substr(0, size)) + "\"...";
}

}  // namespace varve
