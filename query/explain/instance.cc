#include "query/explain/instance.h"

#include <algorithm>
#include <cctype>

#include "query/explain/inquiry.h"
#include "query/explain/wording.h"
#include "storage/value/print.h"

namespace varve {
namespace {

constexpr std::size_t kValueCells = 80;

std::string print_briefly(const Variable& variable, Word value) {
  return one_line(print_value(variable.type, value), kValueCells);
}

/// Of the text literal, word or single character at the front.
std::size_t token_length(std::string_view source) {
  std::size_t end = 1;
  if (source.front() == '"') {
    while (end < source.size() && source[end] != '"') end += source[end] == '\\' ? 2 : 1;
    return std::min(end + 1, source.size());
  }
  const auto in_word = [](unsigned char c) { return std::isalnum(c) != 0 || c == '_'; };
  while (in_word(source.front()) && end < source.size() && in_word(source[end])) ++end;
  return end;
}

}  // namespace

std::string print_instance(const Probe& probe, const Rule& rule, Span span, const Bindings& known) {
  PrintedValues values;
  for (VariableId id = 0; id < rule.variables.size(); ++id) {
    if (lookup(known, id))
      values[rule.variables[id].name] = print_briefly(rule.variables[id], *known[id]);
  }
  return print_instance(probe, span, values);
}

std::string print_instance(const Probe& probe, Span span, const PrintedValues& values) {
  const std::string source = excerpt(probe.program().sources, span);
  std::string out;
  for (std::string_view rest = source; !rest.empty();) {
    const std::string_view token = rest.substr(0, token_length(rest));
    rest.remove_prefix(token.size());
    const auto found = values.find(token);
    out += found != values.end() ? std::string_view(found->second) : token;
  }
  return out;
}

std::string print_bindings(const Rule& rule, const Bindings& bindings, const Bindings& except) {
  std::string out;
  for (VariableId id = 0; id < rule.variables.size(); ++id) {
    const Variable& variable = rule.variables[id];
    if (variable.name.empty() || !lookup(bindings, id) || lookup(except, id)) continue;
    if (!out.empty()) out += ", ";
    out += variable.name + " = " + print_briefly(variable, *bindings[id]);
  }
  return out;
}

}  // namespace varve
