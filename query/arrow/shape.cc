#include "query/arrow/shape.h"

#include <algorithm>
#include <array>
#include <memory>

namespace varve {
namespace {

using Form = ColumnShape::Form;

struct SchemaParts {
  std::string name;
  std::vector<ArrowOwner<ArrowSchema>> children;
  std::vector<ArrowSchema*> pointers;
};

/// `names` are those of a struct's fields, which are numbered if there are none.
void export_field(const std::string& name, const ColumnShape& shape,
                  std::span<const std::string> names, ArrowSchema* out) {
  constexpr std::array kFormats = {"n",    "b",   "l", "g", "tdD", "tsu:UTC",
                                   "tsu:", "tDu", "U", "Z", "+L",  "+s"};
  auto parts = std::make_unique<SchemaParts>(SchemaParts{name});
  parts->children.resize(shape.children.size());
  for (std::size_t i = 0; i < shape.children.size(); ++i) {
    const std::string child = shape.form == Form::List ? "item"
                              : names.empty()          ? std::to_string(i + 1)
                                                       : names[i];
    export_field(child, shape.children[i], {}, &parts->children[i]);
    parts->pointers.push_back(&parts->children[i]);
  }
  *out = {.format = kFormats.at(static_cast<std::size_t>(shape.form)),
          .name = parts->name.c_str(),
          .flags = ARROW_FLAG_NULLABLE,
          .n_children = std::ssize(parts->pointers),
          .children = parts->pointers.data(),
          .release = [](ArrowSchema* self) {
            delete static_cast<SchemaParts*>(self->private_data);
            self->release = nullptr;
          }};
  out->private_data = parts.release();
}

}  // namespace

ColumnShape shape_for(const Type* type) {
  type = type->required();
  ColumnShape shape;
  for (const Type* part : type->arguments) shape.children.push_back(shape_for(part));
  switch (type->kind) {
    case Kind::Int: return {Form::Int};
    case Kind::Float: return {Form::Float};
    case Kind::Bool: return {Form::Bool};
    case Kind::Time: return {Form::Time};
    case Kind::Duration: return {Form::Duration};
    case Kind::List:
    case Kind::Set: return {Form::List, std::move(shape.children)};
    case Kind::Tuple: return {Form::Struct, std::move(shape.children)};
    case Kind::Nothing: return {Form::Null};
    default: return {Form::Text};
  }
}

ColumnShape shape_for(const Value& value) {
  // By the alternatives of a Value. A compound that is left as text is a term.
  constexpr std::array kForms = {Form::Null, Form::Bool,     Form::Int,  Form::Float, Form::Text,
                                 Form::Time, Form::Duration, Form::Text, Form::Binary};
  const auto* compound = std::get_if<Compound>(&value);
  if (compound == nullptr || compound->shape == Compound::Shape::Term)
    return {kForms.at(value.index())};
  if (compound->shape == Compound::Shape::Tuple) {
    ColumnShape shape{Form::Struct};
    for (const Value& item : compound->items) shape.children.push_back(shape_for(item));
    return shape;
  }
  ColumnShape element;
  for (const Value& item : compound->items) element = common_shape(element, shape_for(item));
  return {Form::List, {element}};
}

ColumnShape common_shape(const ColumnShape& a, const ColumnShape& b) {
  if (a.form == Form::Null) return b;
  if (b.form == Form::Null) return a;
  if (std::max(a.form, b.form) <= Form::Float) return {std::max(a.form, b.form)};
  if (a.form != b.form || a.children.size() != b.children.size()) return {Form::Text};
  ColumnShape shape{a.form};
  for (std::size_t i = 0; i < a.children.size(); ++i)
    shape.children.push_back(common_shape(a.children[i], b.children[i]));
  return shape;
}

void export_schema(std::span<const std::string> names, std::span<const ColumnShape> shapes,
                   ArrowSchema* out) {
  export_field("", {Form::Struct, {shapes.begin(), shapes.end()}}, names, out);
  out->flags = 0;
}

}  // namespace varve
