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

/// Reads it as the argument of an atom, which gives it the column's type.
std::optional<Value> parse_constant(const CheckedProgram& program, const Schema& schema,
                                    std::size_t column, std::string_view text) {
  std::vector<std::string_view> arguments(schema.columns.size(), "_");
  arguments[column] = text;
  try {
    const CheckedQuery query =
        check_query(program, fmt::format("{}({})", schema.name, fmt::join(arguments, ", ")));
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

/// `schema` has the column at that position, or is null if no predicate has it.
Value parse_for_column(const Program& program, const Column& column, const Schema* schema,
                       std::size_t position, std::string_view text) {
  const auto& [name, type] = column;
  if (type->required()->kind == Kind::Text && !text.starts_with('"') &&
      (!type->optional() || text != "null")) {
    return std::string(text);
  }
  if (type->kind == Kind::Time) return program.parse_time(text);
  std::optional<Value> value;
  if (schema != nullptr) value = parse_constant(*program.checked(), *schema, position, text);
  if (value) return std::move(*value);
  throw Error(Error::Kind::Usage,
              fmt::format("`{}` is no value for {}, whose type is {}", text, name, type->name));
}

}  // namespace

Value Program::parse_value(std::string_view predicate, std::string_view column,
                           std::string_view text) const {
  const Schema& schema =
      checked_->predicates[checked_->require(predicate, Error::Kind::Query)].schema;
  const auto found = std::ranges::find(schema.columns, column, &Column::name);
  if (found == schema.columns.end()) {
    throw Error(Error::Kind::Query, fmt::format("{} has no column `{}`", predicate, column));
  }
  return parse_for_column(*this, *found, &schema, found - schema.columns.begin(), text);
}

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
  const auto keyed = std::ranges::find_if(checked_->predicates,
                                          [](const Predicate& p) { return !p.entity.empty(); });
  const Schema* schema = keyed == checked_->predicates.end() ? nullptr : &keyed->schema;
  std::vector<Value> key;
  for (const Column& column : columns) {
    const std::size_t position =
        schema == nullptr ? 0 : keyed->entity[key.size()] - schema->slot(0);
    key.push_back(parse_for_column(*this, column, schema, position,
                                   without_name(parts[key.size()], column.name)));
  }
  return key;
}

}  // namespace varve
