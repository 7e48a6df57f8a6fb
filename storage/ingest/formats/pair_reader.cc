#include "storage/ingest/formats/pair_reader.h"

#include <algorithm>

#include "storage/ingest/formats/escapes.h"
#include "storage/value/text.h"

namespace varve {

bool PairReader::next(Record& record) {
  record.fatal = false;
  if (!take_line(record)) return false;
  if (!record.fault.empty()) return true;
  record.padded = true;
  scratch_.clear();
  names_.begin(record);
  read_pairs(record);
  names_.end();
  return true;
}

Cell PairReader::decoded(std::string_view bytes, Record& record) {
  const std::string_view text = text_.mending().apply(scratch_.keep(bytes), scratch_);
  if (!is_utf8(text)) record.fault = invalid_escapes(text);
  return {text, Cell::Form::Quoted};
}

std::size_t size_before_next_key(std::string_view text) {
  const auto is_of_key = [](char c) {
    return is_letter(c) || is_digit(c) || (c & 0x80) != 0 ||
           std::string_view("_.-@[]").find(c) != std::string_view::npos;
  };
  for (std::size_t equals = 0; (equals = text.find('=', equals + 1)) != std::string_view::npos;) {
    std::size_t key = equals;
    while (key > 0 && is_of_key(text[key - 1])) --key;
    if (key > 0 && key < equals && (text[key - 1] == ' ' || text[key - 1] == '\t'))
      return text.find_last_not_of(" \t", key - 1) + 1;
  }
  return text.size();
}

}  // namespace varve
