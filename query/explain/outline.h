#pragma once

#include <string>
#include <vector>

#include "varve/explain.h"

namespace varve {

/// A node of a tree. Its texts may hold anything: they are made printable when drawn.
using OutlineItem = ProofLine;

/// A tree as its nodes in the order of their lines, so that no depth needs recursion.
using Outline = std::vector<OutlineItem>;

std::string draw_outline(const Outline& outline, const Display& display);

}  // namespace varve
