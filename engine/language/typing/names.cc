#include "engine/language/typing/names.h"

#include <fmt/format.h>

#include "storage/value/text.h"

namespace varve {

const std::vector<Builtin>* Names::function(std::string_view name) const {
  const std::vector<Builtin>* host = lookup(host_functions, name);
  return host != nullptr ? host : lookup(builtins->entries(), name);
}

const Names::ConstructorOf* Names::constructor_call(std::string_view name) const {
  const ConstructorOf* found = lookup(constructors, name);
  if (!callable(name)) return lookup(atoms, name);
  const bool bare = found != nullptr && found->type->constructors[found->index].arguments.empty();
  return bare && function(name) != nullptr ? nullptr : found;
}

bool Names::callable(std::string_view name) const {
  return constructors.contains(name) || (function(name) != nullptr && name != "in") ||
         name == "if" || name == "coalesce";
}

void Names::suggest_callables(Speller& speller) const {
  speller.consider_keys(constructors);
  speller.consider_keys(host_functions);
  for (const auto& [name, forms] : builtins->entries()) {
    if (name.size() > 2 || name == "ln") speller.consider(name);  // The others are operators.
  }
  speller.consider("if");
  speller.consider("coalesce");
}

std::string declaration_of(const Schema& schema) {
  std::string columns;
  for (const Column& column : std::span(schema.columns).first(schema.arity())) {
    const bool is_time = schema.timed && columns.empty();
    columns += fmt::format("{}{}: {}", columns.empty() ? "" : ", ", column.name,
                           is_time ? "time" : column.type->name);
  }
  return fmt::format("{}({})", schema.name, columns);
}

}  // namespace varve
