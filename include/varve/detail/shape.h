#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "varve/program.h"

namespace varve {

/// Lets argument-dependent lookup find what the VARVE_ macros say about T.
template <typename T>
struct Tag {};

}  // namespace varve

/// What the templates leave to the library, which knows the program's types.
namespace varve::detail {

/// A C++ type, in the terms of the rule language.
struct Shape {
  enum class Form { Any, Named, List, Set, Tuple, Optional };

  Form form = Form::Any;
  std::string name;  ///< If Named: `int`, `time`, or that of a host type.
  std::vector<Shape> items;
};

/// As written in a program. Throws Error::Kind::Usage if any part of it is Any.
std::string spell(const Shape& shape);

/// Throws Error::Kind::Usage unless the predicate is declared with columns that fit the fields.
void check_fields(const Program& program, std::string_view predicate,
                  const std::vector<Shape>& fields);

/// These throw Error::Kind::Data.
[[noreturn]] void throw_unfit(const Value& value, std::string_view target);
[[noreturn]] void throw_out_of_range(std::string_view value, std::string_view type);
[[noreturn]] void throw_in_field(std::string_view predicate, std::size_t field, const char* cause);
void check_arity(const Fact& fact, std::string_view predicate, std::size_t fields);

}  // namespace varve::detail
