#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <string_view>
#include <vector>

namespace varve {

struct SourceFile {
  std::string name;  ///< As messages show it.
  std::string text;
  /// For each `include` in this file, as written there, the number of the file that it names.
  std::map<std::string, std::size_t> includes;
};

/// A program's text, whole: the main file first, then all that it includes, `std/` too. A database
/// stores this, so it never looks at the original files again.
using Sources = std::vector<SourceFile>;

/// Bytes [begin, end) of one source file.
struct Span {
  std::uint32_t file = 0;
  std::uint32_t begin = 0;
  std::uint32_t end = 0;
};

/// `file:line:column`.
std::string locate(const Sources& sources, Span span);
/// The text of the span, on one line.
std::string excerpt(const Sources& sources, Span span);
/// Two lines: the one on which the span begins, and carets below the span.
std::string underline(const Sources& sources, Span span);

/// Whether the span lies in a `std/` file.
bool is_in_library(const Sources& sources, Span span);
/// For such a span, the `include` in the user's own files that has brought it in.
Span place_of_include(const Sources& sources, Span span);

inline constexpr std::string_view kByteOrderMark = "\xEF\xBB\xBF";

}  // namespace varve
