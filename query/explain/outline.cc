#include "query/explain/outline.h"

#include <algorithm>

#include "query/explain/wording.h"
#include "query/format/width.h"

namespace varve {
namespace {

constexpr std::size_t kIndent = 3;
constexpr std::size_t kLeastRoom = 20;

std::vector<bool> find_later_siblings(const Outline& outline) {
  std::vector<bool> result(outline.size());
  std::vector<bool> seen;  // By level, since the last node of a lower one.
  for (std::size_t i = outline.size(); i-- > 0;) {
    seen.resize(outline[i].level + 1);
    result[i] = seen.back();
    seen.back() = true;
  }
  return result;
}

Ink ink_of(OutlineItem::Tone tone) {
  if (tone == OutlineItem::Tone::Plain) return Ink::Accent;
  return tone == OutlineItem::Tone::Good ? Ink::Good : Ink::Bad;
}

/// What is left of the width after `used` cells. 0 is no limit.
std::size_t room_after(std::size_t used, const Display& display) {
  return display.width == 0 ? 0 : std::max(display.width, used + kLeastRoom) - used;
}

}  // namespace

std::string draw_outline(const Outline& outline, const Display& display) {
  const std::vector<bool> has_later_sibling = find_later_siblings(outline);
  std::string out;
  std::vector<bool> rails;  // For each level from 1: whether its line goes on.
  for (std::size_t i = 0; i < outline.size(); ++i) {
    const OutlineItem& item = outline[i];
    rails.resize(item.level);
    std::string margin;
    for (std::size_t level = 1; level < item.level; ++level) {
      margin += rails[level - 1] ? "│  " : "   ";
    }
    if (item.level > 0) {
      rails.back() = has_later_sibling[i];
      out += paint(margin + (rails.back() ? "├─ " : "└─ "), Ink::Faint, display);
      margin += rails.back() ? "│  " : "   ";
    }
    const std::size_t used = item.level * kIndent;
    const std::string note = item.note.empty() ? "" : "  [" + one_line(item.note) + "]";
    out += one_line(item.text, room_after(used + terminal_width(note), display));
    out += paint(note, ink_of(item.tone), display) + '\n';

    margin += i + 1 < outline.size() && outline[i + 1].level > item.level ? "│  " : "   ";
    for (const std::string& detail : item.details) {
      const std::string line = one_line(detail, room_after(used + kIndent, display));
      out += paint(margin + line, Ink::Faint, display) + '\n';
    }
  }
  return out;
}

}  // namespace varve
