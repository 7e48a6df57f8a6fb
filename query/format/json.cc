#include "query/format/cell.h"
#include "query/format/writers.h"

namespace varve {
namespace {

/// `"name":` for each column. Readers keep only one of two equal keys, so repeats are renamed.
std::vector<std::string> json_keys(const std::vector<std::string>& columns) {
  std::vector<std::string> keys;
  for (const std::string& name : distinct_names(columns, false)) {
    append_json_string(name, keys.emplace_back());
    keys.back().push_back(':');
  }
  return keys;
}

void append_object(const std::vector<std::string>& keys, const std::vector<Value>& row,
                   std::string& out) {
  for (std::size_t i = 0; i < keys.size(); ++i) {
    out.append(i == 0 ? "{" : ",").append(keys[i]);
    append_json(row[i], out);
  }
  out.push_back('}');
}

}  // namespace

void write_json(Transcript& io) {
  const std::vector<std::string> keys = json_keys(io.columns());
  io.text.push_back('[');
  for (; io.row() != nullptr; io.advance()) {
    io.text += io.count() == 1 ? "\n" : ",\n";
    append_object(keys, *io.row(), io.text);
  }
  io.text += io.count() == 0 ? "]\n" : "\n]\n";
}

void write_json_lines(Transcript& io) {
  const std::vector<std::string> keys = json_keys(io.columns());
  for (; io.row() != nullptr; io.advance()) {
    append_object(keys, *io.row(), io.text);
    io.text.push_back('\n');
  }
}

}  // namespace varve
