#pragma once

#include <span>

#include "engine/builtins/function.h"
#include "storage/value/type.h"

/// An int widens to a float, a T to a T?, and the Nothing in `null` and `[]` to any type, also
/// deep inside tuples and collections.
namespace varve {

bool widens(const Type* from, const Type* to);

/// The narrowest type to which all widen, or null.
const Type* common_type(TypeTable& types, const Type* a, const Type* b);
const Type* common_type(TypeTable& types, std::span<const Type* const> all);

/// The equal value of `to`, for two types with a common one. Unless `from` widens to `to`, it
/// must only be given values for which `fit_test` is true.
Function conversion(const Type* from, const Type* to);
/// Whether some value of `to` equals the operand.
Function fit_test(const Type* from, const Type* to);

/// Builds a list, set, tuple or term from `count` operands.
Function constructor_function(const Type* type, std::size_t constructor, std::size_t count);

inline bool is_list_or_set(const Type* type) {
  return type->kind == Kind::List || type->kind == Kind::Set;
}

/// Whether the type's words are its values, and compare as signed integers.
inline bool is_integral(const Type* type) {
  return type->kind == Kind::Int || type->kind == Kind::Time || type->kind == Kind::Duration;
}

}  // namespace varve
