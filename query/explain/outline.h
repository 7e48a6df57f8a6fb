#pragma once

#include <string>
#include <vector>

#include "varve/result.h"

namespace varve {

/// A node of a tree. Its texts may hold anything: they are made printable when drawn.
struct OutlineItem {
  enum class Tone { Plain, Good, Bad };

  std::size_t level = 0;
  std::string text;
  std::string note;                  ///< Follows the text, in brackets.
  Tone tone = Tone::Plain;           ///< Of the note.
  std::vector<std::string> details;  ///< Further lines.
};

/// A tree as its nodes in the order of their lines, so that no depth needs recursion.
using Outline = std::vector<OutlineItem>;

std::string draw_outline(const Outline& outline, const Display& display);

}  // namespace varve
