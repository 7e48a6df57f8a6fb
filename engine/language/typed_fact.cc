#include "engine/language/typed_fact.h"

#include <re2/re2.h>

#include <algorithm>

namespace varve {
namespace {

/// Up to the comma or closing bracket that ends the argument at the front.
std::size_t argument_length(std::string_view text) {
  int depth = 0;
  bool quoted = false;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const char c = text[i];
    if (c == '"') quoted = !quoted;
    if (quoted) {
      i += c == '\\' ? 1 : 0;
    } else if (c == '(' || c == '[' || c == '{') {
      ++depth;
    } else if (c == ')' || c == ']' || c == '}' ? depth-- == 0 : c == ',' && depth == 0) {
      return i;
    }
  }
  return text.size();
}

}  // namespace

std::string with_rule_timestamps(const CheckedProgram& program, std::string_view fact) {
  static const RE2 kStart(R"((\s*(\w+)\s*\())");
  static const RE2 kTime(R"((\s*)['"@]?(\d{4}-\d\d-\d\d)(?:[ T](\d\d:\d\d[\d:.Z+-]*))?['"]?\s*)");
  std::string out;
  std::string name;
  re2::StringPiece front(fact.data(), fact.size());
  const std::optional<PredicateId> predicate =
      RE2::Consume(&front, kStart, &out, &name) ? program.find(name) : std::nullopt;
  if (!predicate) return std::string(fact);
  fact.remove_prefix(out.size());
  for (const Column& column : program.predicates[*predicate].schema.columns) {
    const std::size_t length = argument_length(fact);
    std::string space;
    std::string date;
    std::string clock;
    if (column.type->required()->kind == Kind::Time &&
        RE2::FullMatch(re2::StringPiece(fact.data(), length), kTime, &space, &date, &clock)) {
      out.append(space).append("@").append(date).append(clock.empty() ? "" : "T").append(clock);
    } else {
      out += fact.substr(0, length);
    }
    out += fact.substr(length, 1);
    fact.remove_prefix(std::min(length + 1, fact.size()));
  }
  return out.append(fact);
}

}  // namespace varve
