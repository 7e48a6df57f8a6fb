#include "query/format/cell.h"

#include <fmt/format.h>

#include <charconv>
#include <cmath>
#include <set>

#include "storage/value/limits.h"
#include "storage/value/print.h"
#include "storage/value/text.h"

namespace varve {
namespace {

void append_nested_json(const Value& value, std::size_t depth, std::string& out) {
  const auto* compound = std::get_if<Compound>(&value);
  const auto* real = std::get_if<double>(&value);
  if (compound != nullptr && compound->shape != Compound::Shape::Term) {
    if (depth > kMaxValueDepth) throw Error(Error::Kind::Limit, "a value nests too deeply");
    out.push_back('[');
    for (const Value& item : compound->items) {
      if (&item != compound->items.data()) out.push_back(',');
      append_nested_json(item, depth + 1, out);
    }
    out.push_back(']');
  } else if (const auto* truth = std::get_if<bool>(&value)) {
    out += *truth ? "true" : "false";
  } else if (std::holds_alternative<Null>(value) || (real != nullptr && std::isnan(*real))) {
    out += "null";
  } else if (real != nullptr && std::isinf(*real)) {
    out += *real < 0 ? "-1e999" : "1e999";
  } else if (is_number(value)) {
    append_cell(value, out);
  } else if (const auto* text = std::get_if<std::string>(&value)) {
    append_json_string(*text, out);
  } else {
    std::string cell;
    append_cell(value, cell);
    append_json_string(cell, out);
  }
}

struct CellWriter {
  const Value& whole;
  std::string& out;

  void operator()(Null) const {}
  void operator()(bool value) const { out.push_back(value ? '1' : '0'); }
  void operator()(std::int64_t value) const {
    char digits[24];
    out.append(digits, std::to_chars(digits, std::end(digits), value).ptr - digits);
  }
  void operator()(double value) const { print_float(value, out); }
  void operator()(const std::string& value) const { out += value; }
  void operator()(Timestamp value) const {
    print_timestamp(value.time_since_epoch().count(), ' ', out);
  }
  void operator()(Duration value) const { print_seconds(value.count(), out); }
  void operator()(const HostValue&) const { out += to_string(whole); }
  void operator()(const Compound& value) const {
    if (value.shape != Compound::Shape::Term) return append_json(whole, out);
    out += to_string(whole);
  }
};

}  // namespace

void append_cell(const Value& value, std::string& out) {
  std::visit(CellWriter{value, out}, static_cast<const Value::variant&>(value));
}

void append_json(const Value& value, std::string& out) { append_nested_json(value, 0, out); }

void append_json_string(std::string_view text, std::string& out) {
  out.push_back('"');
  while (!text.empty()) {
    const Character next = first_character(text);
    if (next.code < 0) {
      out += "\\ufffd";
    } else if (is_control(next.code)) {
      print_control(next.code, out);
    } else {
      if (next.code == '"' || next.code == '\\') out.push_back('\\');
      out.append(text.data(), next.size);
    }
    text.remove_prefix(next.size);
  }
  out.push_back('"');
}

bool is_number(const Value& value) {
  return std::holds_alternative<std::int64_t>(value) || std::holds_alternative<double>(value) ||
         std::holds_alternative<Duration>(value) || std::holds_alternative<bool>(value);
}

std::vector<std::string> distinct_names(std::vector<std::string> names, bool ignore_case) {
  const auto key = [&](const std::string& name) { return ignore_case ? fold_case(name) : name; };
  std::set<std::string> taken;
  std::vector<std::string*> repeats;
  for (std::string& name : names) {
    if (!taken.insert(key(name)).second) repeats.push_back(&name);
  }
  for (std::string* name : repeats) {
    const std::string stem = *name;
    for (int n = 2; !taken.insert(key(*name)).second; ++n) *name = fmt::format("{}_{}", stem, n);
  }
  return names;
}

}  // namespace varve
