#pragma once

#include "varve/detail/function.h"
#include "varve/extensions.h"

namespace varve {

/// Makes a lambda or function callable in rules, with the types that facts.h lists; a parameter
/// may be a std::string_view too. A collection as the result feeds `choose`, an empty optional is
/// `null`, and an exception is an evaluation error.
///
/// It must be pure. Raise `version` when its results change: a database records it.
template <typename Callable>
void add_function(Extensions& extensions, std::string name, Callable callable, int version = 1) {
  static_assert(
      requires { std::function{callable}; },
      "a host function needs one signature: spell out its parameters' types");
  extensions.functions.push_back(
      detail::make_function(std::move(name), std::function{std::move(callable)}, version));
}

}  // namespace varve
