#include "engine/language/checked/source.h"

#include <fmt/format.h>
#include <utf8proc.h>

#include <algorithm>
#include <optional>

#include "storage/value/text.h"

namespace varve {
namespace {

constexpr std::size_t kContextBytes = 100;

bool continues_code_point(char byte) { return (byte & 0xC0) == 0x80; }

std::size_t columns_on_screen(std::string_view printable) {
  std::size_t width = 0;
  while (!printable.empty()) {
    const Character next = first_character(printable);
    width += utf8proc_charwidth(next.code);
    printable.remove_prefix(next.size);
  }
  return width;
}

/// A tab is one space, so that the carets line up on any terminal.
std::string shown(std::string_view source) {
  std::string text(source);
  std::ranges::replace(text, '\t', ' ');
  return printable_line(text);
}

/// The part of the line that precedes the span.
std::string_view line_before(std::string_view text, Span span) {
  text = text.substr(0, span.begin);
  if (text.starts_with(kByteOrderMark)) text.remove_prefix(kByteOrderMark.size());
  return text.substr(text.rfind('\n') + 1);
}

std::size_t line_number(std::string_view text, Span span) {
  return 1 + std::ranges::count(text.substr(0, span.begin), '\n');
}

/// The length of the white space or comment that `text` begins with.
std::size_t gap_length(std::string_view text) {
  if (text.starts_with("//")) return std::min(text.find('\n'), text.size());
  if (text.starts_with("/*")) return std::min(text.find("*/", 2), text.size() - 2) + 2;
  return std::min(text.find_first_not_of(" \t\r\n"), text.size());
}

std::size_t quoted_length(std::string_view text) {
  std::size_t end = 1;
  while (end < text.size() && text[end] != '"') end += text[end] == '\\' ? 2 : 1;
  return std::min(end + 1, text.size());
}

/// The first file that includes this one, and how it spells its name.
std::optional<std::pair<std::uint32_t, std::string_view>> includer_of(const Sources& sources,
                                                                      std::uint32_t file) {
  for (std::uint32_t other = 0; other < file; ++other) {
    for (const auto& [written, number] : sources[other].includes) {
      if (number == file) return {{other, written}};
    }
  }
  return std::nullopt;
}

}  // namespace

bool is_in_library(const Sources& sources, Span span) {
  if (!sources[span.file].name.starts_with("std/")) return false;
  const auto includer = includer_of(sources, span.file);
  return includer &&
         (includer->second.starts_with("std/") || is_in_library(sources, {includer->first}));
}

Span place_of_include(const Sources& sources, Span span) {
  while (is_in_library(sources, span)) {
    const auto [file, written] = includer_of(sources, span.file).value();
    const std::size_t begin = sources[file].text.find(fmt::format("\"{}\"", written));
    span = {file};
    if (begin == std::string::npos) continue;  // It is spelt with an escape.
    span.begin = static_cast<std::uint32_t>(begin);
    span.end = static_cast<std::uint32_t>(begin + written.size() + 2);
  }
  return span;
}

std::string locate(const Sources& sources, Span span) {
  const SourceFile& file = sources[span.file];
  const std::string_view before = line_before(file.text, span);
  const std::size_t column =
      1 + before.size() - std::ranges::count_if(before, continues_code_point);
  return fmt::format("{}:{}:{}", printable_line(file.name), line_number(file.text, span), column);
}

std::string excerpt(const Sources& sources, Span span) {
  std::string_view text =
      std::string_view(sources[span.file].text).substr(span.begin, span.end - span.begin);
  std::string line;
  while (!text.empty()) {
    std::size_t length = gap_length(text);
    if (length == 0) {
      length = text.front() == '"' ? quoted_length(text) : 1;
      line += text.substr(0, length);
    } else if (!line.ends_with(' ')) {
      line += ' ';
    }
    text.remove_prefix(length);
  }
  return shown(line);
}

std::string underline(const Sources& sources, Span span) {
  const std::string_view text = sources[span.file].text;
  std::string_view before = line_before(text, span);
  std::string_view rest = text.substr(span.begin);
  rest = rest.substr(0, rest.find('\n'));
  if (rest.ends_with('\r')) rest.remove_suffix(1);

  const bool cut_front = before.size() > kContextBytes;
  if (cut_front) before.remove_prefix(before.size() - kContextBytes);
  while (cut_front && !before.empty() && continues_code_point(before[0])) before.remove_prefix(1);
  std::size_t end = std::min(rest.size(), kContextBytes);
  while (end > 0 && end < rest.size() && continues_code_point(rest[end])) --end;

  const std::string front = (cut_front ? "..." : "") + shown(before);
  const std::string marked =
      shown(rest.substr(0, std::min<std::size_t>(end, span.end - span.begin)));
  const std::string number = fmt::format("{:>5}", line_number(text, span));
  return fmt::format("{} | {}{}{}\n{} | {}{}\n", number, front, shown(rest.substr(0, end)),
                     end < rest.size() ? "..." : "", std::string(number.size(), ' '),
                     std::string(columns_on_screen(front), ' '),
                     std::string(std::max<std::size_t>(1, columns_on_screen(marked)), '^'));
}

}  // namespace varve
