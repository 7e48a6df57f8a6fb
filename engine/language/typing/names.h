#pragma once

#include <deque>
#include <map>
#include <mutex>
#include <set>
#include <string>
#include <vector>

#include "engine/builtins/function_table.h"
#include "engine/language/checked/diagnostics.h"
#include "engine/language/checked/program.h"

namespace varve {

template <typename T>
using ByName = std::map<std::string, T, std::less<>>;
using NameSet = std::set<std::string, std::less<>>;

template <typename T>
const T* lookup(const ByName<T>& map, std::string_view name) {
  const auto found = map.find(name);
  return found == map.end() ? nullptr : &found->second;
}

/// What the names of a program mean. Predicates, types and values each have their own names.
struct Names {
  struct ConstructorOf {
    const Type* type = nullptr;
    std::size_t index = 0;
  };

  const FunctionTable* builtins = nullptr;
  ByName<PredicateId> predicates;  ///< With `now` and `step`, unless declarations hide them.
  ByName<const Type*> types;       ///< All that take no arguments.
  ByName<ConstructorOf> constructors;
  /// Those of the type `atom`. They give way to any function, constant or other constructor.
  ByName<ConstructorOf> atoms;
  ByName<Expr> constants;
  ByName<std::vector<Builtin>> host_functions;
  NameSet absent_hosts;  ///< The host functions that have a signature but no code.
  /// Those whose declarations are in error. Their uses are not reported.
  NameSet broken;

  /// Held while a query is checked, since that adds to the program's TypeTable.
  mutable std::mutex mutex;

  /// The forms of a host or built-in function, or null.
  const std::vector<Builtin>* function(std::string_view name) const;
  /// The constructor that `name(...)` means. One with no arguments leaves that to a function.
  const ConstructorOf* constructor_call(std::string_view name) const;
  /// Whether an expression may call it.
  bool callable(std::string_view name) const;
  void suggest_callables(Speller& speller) const;
};

/// What the passes share while they check one program, query or fact.
struct CheckContext {
  const CheckedProgram& program;
  const Names& names;
  Diagnostics& diagnostics;
  const HostResults& known;

  HostResults host_results;
  NameSet used_host_functions;
  NameSet used_host_types;
  NameSet unknown_types;  ///< Each is reported once: a missing plugin is one mistake.
  ByName<const Type*> signature_types;
  std::size_t constant_bytes = 0;
  bool missed_timestamps = false;  ///< A forgotten `time timestamp.` is reported once.

  std::deque<std::string> made_up_names;

  /// For a variable of the checker's own. No written name begins with a quote.
  std::string_view make_up_name() {
    return made_up_names.emplace_back('\'' + std::to_string(made_up_names.size()));
  }
  TypeTable& types() const { return *program.types; }
  bool timestamps() const { return program.time_type->kind == Kind::Time; }
  const Schema& schema(PredicateId id) const { return program.predicates[id].schema; }
};

/// `name(column: type, ...)`.
std::string declaration_of(const Schema& schema);

}  // namespace varve
