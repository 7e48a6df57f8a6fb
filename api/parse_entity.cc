#include <absl/strings/ascii.h>
#include <fmt/format.h>

#include <algorithm>

#include "engine/language/compile.h"
#include "storage/value/dynamic.h"
#include "storage/value/encoding.h"
#include "varve/error.h"
#include "varve/program.h"

namespace varve {
namespace {

std::string_view stripped(std::string_view text) {
  const absl::string_view inner = absl::StripAsciiWhitespace({text.data(), text.size()});
  return {inner.data(), inner.size()};
}

/// At the commas outside quotes and brackets.
std::vector<std::string_view> split_values(std::string_view text) {
  std::vector<std::string_view> parts;
  std::size_t start = 0;
  int depth = 0;
  bool quoted = false;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const char letter = text[i];
    quoted ^= letter == '"';
    if (quoted) {
      i += letter == '\\' ? 1 : 0;
      continue;
    }
    if (letter == '(' || letter == '[' || letter == '{') ++depth;
    if (letter == ')' || letter == ']' || letter == '}') --depth;
    if (letter != ',' || depth != 0) continue;
    parts.push_back(stripped(text.substr(start, i - start)));
    start = i + 1;
  }
  parts.push_back(stripped(text.substr(start)));
  return parts;
}

std::string_view without_name(std::string_view text, std::string_view name) {
  if (!text.starts_with(name)) return text;
  const std::string_view rest = stripped(text.substr(name.size()));
  return rest.starts_with('=') ? stripped(rest.substr(1)) : text;
}

/// Reads it as the argument of a keyed atom, which gives it the column's type.
std::optional<Value> parse_constant(const CheckedProgram& program, std::size_t part,
                                    std::string_view text) {
  const auto keyed = std::ranges::find_if(program.predicates,
                                          [](const Predicate& p) { return !p.entity.empty(); });
  if (keyed == program.predicates.end()) return std::nullopt;
  const std::size_t column = keyed->entity[part] - keyed->schema.slot(0);
  std::vector<std::string_view> arguments(keyed->schema.columns.size(), "_");
  arguments[column] = text;
  try {
    const CheckedQuery query =
        check_query(program, fmt::format("{}({})", keyed->schema.name, fmt::join(arguments, ", ")));
    if (query.ways[0].rule.body.size() != 1 ||
        query.ways[0].rule.body[0].form != Literal::Form::Atom)
      return std::nullopt;
    const Pattern& argument = query.ways[0].rule.body[0].atom.arguments[column];
    if (argument.form != Pattern::Form::Value || argument.value.form != Expr::Form::Constant)
      return std::nullopt;
    Pool pool;
    std::string_view bytes = argument.value.constant;
    return to_value(argument.type, decode(argument.type, bytes, pool));
  } catch (const Error&) {
    return std::nullopt;
  }
}

}  // namespace

std::vector<Value> Program::parse_entity(std::string_view text) const {
  const std::vector<Column>& columns = checked_->partition;
  if (columns.empty())
    throw Error(Error::Kind::Usage, "the program has no `partition by`, and so no entities");
  const std::vector<std::string_view> parts =
      columns.size() == 1 ? std::vector{text} : split_values(text);
  if (parts.size() != columns.size()) {
    throw Error(
        Error::Kind::Usage,
        fmt::format("an entity has {} values here, with commas between them", columns.size()));
  }
  std::vector<Value> key;
  for (const auto& [name, type] : columns) {
    const std::string_view part = without_name(parts[key.size()], name);
    std::optional<Value> value;
    if (type->required()->kind == Kind::Text && !part.starts_with('"') &&
        (!type->optional() || part != "null")) {
      value = std::string(part);
    } else if (type->kind == Kind::Time) {
      value = parse_time(part);
    } else {
      value = parse_constant(*checked_, key.size(), part);
    }
    if (!value)
      throw Error(Error::Kind::Usage,
                  fmt::format("`{}` is no value for {}, whose type is {}", part, name, type->name));
    key.push_back(std::move(*value));
  }
  return key;
}

}  // namespace varve
