#include "storage/value/type.h"

#include <array>
#include <set>

namespace varve {
namespace {

std::string join_names(const std::vector<const Type*>& types) {
  std::string text = "(";
  for (const Type* type : types) text += (text.size() > 1 ? ", " : "") + type->name;
  return text + ")";
}

void define_terms(const Type* type, std::set<const Type*>& seen, std::string& out) {
  if (!seen.insert(type).second) return;
  for (const Type* argument : type->arguments) define_terms(argument, seen, out);
  if (type->kind != Kind::Term) return;
  out += "; " + type->name + " =";
  for (const Constructor& constructor : type->constructors) {
    out += " " + constructor.name + join_names(constructor.arguments);
  }
  for (const Constructor& constructor : type->constructors) {
    for (const Type* argument : constructor.arguments) define_terms(argument, seen, out);
  }
}

}  // namespace

Type* TypeTable::intern(Kind kind, const std::string& name, std::vector<const Type*> arguments) {
  const std::scoped_lock lock(mutex_);
  std::unique_ptr<Type>& type = types_[name];
  if (!type) type = std::make_unique<Type>(Type{kind, name, std::move(arguments)});
  return type.get();
}

const Type* TypeTable::simple(Kind kind) {
  static constexpr std::array kNames = {"int", "float", "bool", "time", "duration", "text"};
  return intern(kind, kind == Kind::Nothing ? "_" : kNames.at(static_cast<std::size_t>(kind)));
}

const Type* TypeTable::list(const Type* element) {
  return intern(Kind::List, "list<" + element->name + ">", {element});
}

const Type* TypeTable::set(const Type* element) {
  return intern(Kind::Set, "set<" + element->name + ">", {element});
}

const Type* TypeTable::tuple(const std::vector<const Type*>& fields) {
  return intern(Kind::Tuple, join_names(fields), fields);
}

const Type* TypeTable::optional(const Type* element) {
  return element->optional() ? element : intern(Kind::Optional, element->name + "?", {element});
}

Type* TypeTable::term(const std::string& name) { return intern(Kind::Term, name); }

const Type* TypeTable::host(const HostType& host) {
  Type* type = intern(Kind::Host, host.name);
  type->host = host;
  return type;
}

std::string signature(const Type* type) {
  std::string out = type->name;
  std::set<const Type*> seen;
  define_terms(type, seen, out);
  return out;
}

}  // namespace varve
