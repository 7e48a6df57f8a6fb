#include "query/explain/wording.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "query/format/width.h"

namespace varve {

std::string paint(const std::string& text, Ink ink, const Display& display) {
  if (!display.color || text.empty()) return text;
  constexpr std::array kCodes{2, 36, 32, 31};
  return fmt::format("\x1b[{}m{}\x1b[0m", kCodes[static_cast<std::size_t>(ink)], text);
}

std::string one_line(std::string_view text, std::size_t width) {
  std::string line;
  for (const char c : printable(text)) {
    line += c == '\n' ? "\\n" : c == '\r' ? "\\r" : std::string(1, c);
  }
  return width == 0 ? line : cut_to_width(line, width);
}

std::string list_facts(const std::vector<std::string>& facts) {
  constexpr std::size_t kFactsInLabel = 12;
  std::string text;
  for (std::size_t i = 0; i < std::min(facts.size(), kFactsInLabel); ++i) {
    text += (i == 0 ? "" : ", ") + facts[i];
  }
  if (facts.size() <= kFactsInLabel) return text;
  return fmt::format("{} and {} more", text, with_commas(facts.size() - kFactsInLabel));
}

}  // namespace varve
