#include "varve/detail/shape.h"

#include <fmt/format.h>

#include <algorithm>

#include "engine/language/checked/program.h"
#include "varve/result.h"

namespace varve::detail {
namespace {

std::string describe_shape(const Shape& shape) {
  std::string items;
  for (const Shape& item : shape.items) items += (items.empty() ? "" : ", ") + describe_shape(item);
  switch (shape.form) {
    case Shape::Form::Any: return "any value";
    case Shape::Form::Named: return shape.name;
    case Shape::Form::List: return "list<" + items + ">";
    case Shape::Form::Set: return "set<" + items + ">";
    case Shape::Form::Tuple: return "(" + items + ")";
    case Shape::Form::Optional: break;
  }
  return items + "?";
}

bool is_open(const Shape& shape) {
  return shape.form == Shape::Form::Any || std::ranges::any_of(shape.items, is_open);
}

bool fits(const Shape& shape, const Type* type) {
  const auto items_fit = [&] { return std::ranges::equal(shape.items, type->arguments, fits); };
  switch (shape.form) {
    case Shape::Form::Any: return true;
    case Shape::Form::Named: return type->kind <= Kind::Host && type->name == shape.name;
    case Shape::Form::List:
      return (type->kind == Kind::List || type->kind == Kind::Set) && items_fit();
    case Shape::Form::Set: return type->kind == Kind::Set && items_fit();
    case Shape::Form::Tuple: return type->kind == Kind::Tuple && items_fit();
    case Shape::Form::Optional: break;
  }
  return type->optional() && items_fit();
}

std::string hint_for(const Shape& field, const Type* column) {
  if (column->optional() && field.form != Shape::Form::Optional) return "; use a std::optional";
  if (column->required()->kind == Kind::Term) return "; use a varve::Value for a declared type";
  if (column->kind == Kind::Int && (field.name == "time" || field.name == "duration")) {
    return "; std::chrono types need a `time` or `duration` column under `time timestamp.`";
  }
  return "";
}

}  // namespace

std::string spell(const Shape& shape) {
  if (!is_open(shape)) return describe_shape(shape);
  throw Error(Error::Kind::Usage,
              "a varve::Value has no type to deduce: fill in a HostFunction for this function");
}

void check_fields(const Program& program, std::string_view predicate,
                  const std::vector<Shape>& fields) {
  const CheckedProgram& checked = *program.checked();
  const Predicate& declared = checked.predicates[checked.require(predicate, Error::Kind::Usage)];
  const std::vector<Column>& columns = declared.schema.columns;
  const auto refuse = [&](const std::string& cause) {
    throw Error(Error::Kind::Usage,
                printable(fmt::format("the struct bound to `{}` {}\n  {}: {}", predicate, cause,
                                      locate(checked.sources, declared.span),
                                      excerpt(checked.sources, declared.span))));
  };
  if (fields.size() != columns.size()) {
    refuse(
        fmt::format("needs one field for each column: {}, not {}", columns.size(), fields.size()));
  }
  for (std::size_t i = 0; i < fields.size(); ++i) {
    if (fits(fields[i], columns[i].type)) continue;
    refuse(fmt::format("has {} in field {}, but the column `{}` is {}{}", describe_shape(fields[i]),
                       i + 1, columns[i].name, columns[i].type->name,
                       hint_for(fields[i], columns[i].type)));
  }
}

void throw_unfit(const Value& value, std::string_view target) {
  throw Error(Error::Kind::Data,
              printable(fmt::format("{} does not fit {}", to_string(value), target)));
}

void throw_out_of_range(std::string_view value, std::string_view type) {
  throw Error(Error::Kind::Data, fmt::format("{} is out of range for {}", value, type));
}

void throw_in_field(std::string_view predicate, std::size_t field, const char* cause) {
  throw Error(Error::Kind::Data, fmt::format("field {} of `{}`: {}", field + 1, predicate, cause));
}

void check_arity(const Fact& fact, std::string_view predicate, std::size_t fields) {
  if (fact.predicate == predicate && fact.values.size() == fields) return;
  throw Error(Error::Kind::Data, printable(fmt::format("{} does not fit the struct bound to `{}`",
                                                       to_string(fact), predicate)));
}

}  // namespace varve::detail
