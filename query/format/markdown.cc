#include "query/format/cell.h"
#include "query/format/writers.h"
#include "storage/value/text.h"

namespace varve {
namespace {

/// Whether the character at `i` could be read as markup. An underscore within a word is not.
bool is_markup(std::string_view text, std::size_t i) {
  const auto in_word = [&](std::size_t at) {
    return at < text.size() && (is_letter(text[at]) || is_digit(text[at]));
  };
  if (text[i] == '_') return !in_word(i - 1) || !in_word(i + 1);
  return std::string_view("\\|*`[]<>&~$").find(text[i]) != std::string_view::npos;
}

void append_markdown_line(const std::vector<Value>& values, std::string& out) {
  for (const Value& value : values) {
    std::string cell;
    append_cell(value, cell);
    cell = printable(cell);
    out += "| ";
    for (std::size_t i = 0; i < cell.size(); ++i) {
      if (is_markup(cell, i)) out.push_back('\\');
      out += cell[i] == '\n' ? std::string_view("<br>") : std::string_view(&cell[i], 1);
    }
    out.push_back(' ');
  }
  out += "|\n";
}

}  // namespace

void write_markdown(Transcript& io) {
  append_markdown_line({io.columns().begin(), io.columns().end()}, io.text);
  for (std::size_t i = 0; i < io.columns().size(); ++i) {
    io.text += io.row() != nullptr && is_number((*io.row())[i]) ? "| ---: " : "| --- ";
  }
  io.text += "|\n";
  for (; io.row() != nullptr; io.advance()) append_markdown_line(*io.row(), io.text);
}

}  // namespace varve
