#include "query/format/width.h"

#include <utf8proc.h>

#include "storage/value/text.h"

namespace varve {
namespace {

std::size_t cells_of(const Character& character) {
  return character.size == 1 ? 1 : static_cast<std::size_t>(utf8proc_charwidth(character.code));
}

}  // namespace

std::size_t terminal_width(std::string_view text) {
  std::size_t width = 0;
  while (!text.empty()) {
    const Character next = first_character(text);
    width += cells_of(next);
    text.remove_prefix(next.size);
  }
  return width;
}

std::string cut_to_width(std::string_view text, std::size_t width) {
  if (terminal_width(text) <= width) return std::string(text);
  if (width == 0) return {};
  std::size_t size = 0;
  for (std::size_t used = 0;;) {
    const Character next = first_character(text.substr(size));
    used += cells_of(next);
    if (used >= width) break;
    size += next.size;
  }
  return std::string(text.substr(0, size)) + "…";
}

}  // namespace varve
