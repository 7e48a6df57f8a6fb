#pragma once

#include <cstddef>

/// What a program may not exceed. The nesting limits bound every recursion over a rule, in the
/// planner and evaluator too. docs/language.md lists them all.
namespace varve {

inline constexpr std::size_t kMaxProgramBytes = std::size_t{64} << 20;
inline constexpr std::size_t kMaxIncludeDepth = 64;
inline constexpr std::size_t kMaxExpressionDepth = 256;
inline constexpr std::size_t kMaxBodyDepth = 32;
inline constexpr std::size_t kMaxTypeDepth = 32;
inline constexpr std::size_t kMaxLiterals = 1000;
/// Of one body, once its `or`s are multiplied out.
inline constexpr std::size_t kMaxAlternatives = 256;
inline constexpr std::size_t kMaxHeads = 256;
inline constexpr std::size_t kMaxArguments = 1000;
inline constexpr std::size_t kMaxDeclaredTypes = 1000;

/// Of a type written out in full. Each `let(B, (A, A))` doubles it.
inline constexpr std::size_t kMaxTypeLength = 4000;

/// Of all the constants that checking computes or copies.
inline constexpr std::size_t kMaxConstantBytes = std::size_t{256} << 20;

}  // namespace varve
