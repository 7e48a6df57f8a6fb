#include "engine/builtins/conversion.h"

#include <algorithm>
#include <cmath>
#include <optional>

#include "engine/builtins/function_table.h"
#include "storage/value/compound.h"
#include "storage/value/encoding.h"

namespace varve {
namespace {

bool same_container(const Type* a, const Type* b) {
  return a->kind == b->kind && !a->arguments.empty() && a->arguments.size() == b->arguments.size();
}

std::optional<Word> convert_word(const Type* from, const Type* to, Word value, Pool& pool) {
  if (from == to) return value;
  if (from->optional()) {
    if (value == kNull) return to->optional() ? std::optional(kNull) : std::nullopt;
    return convert_word(from->element(), to, unwrap(from, value), pool);
  }
  if (to->optional()) {
    const std::optional<Word> inner = convert_word(from, to->element(), value, pool);
    return inner ? std::optional(wrap(to, *inner, pool)) : std::nullopt;
  }
  if (from->kind == Kind::Nothing || to->kind == Kind::Nothing) return std::nullopt;
  if (from->kind == Kind::Int) return from_float(static_cast<double>(value));
  if (from->kind == Kind::Float) {
    const double number = as_float(value);
    if (number != std::trunc(number) || number < -0x1p63 || number >= 0x1p63) return std::nullopt;
    return static_cast<Word>(number);
  }
  std::vector<Word> items;
  unpack(from, value, pool, items);
  for (std::size_t i = 0; i < items.size(); ++i) {
    const auto item = convert_word(item_type(from, 0, i), item_type(to, 0, i), items[i], pool);
    if (!item) return std::nullopt;
    items[i] = *item;
  }
  return make_compound(to, items, pool);
}

}  // namespace

bool widens(const Type* from, const Type* to) {
  if (from == to || from->kind == Kind::Nothing) return true;
  if (to->optional()) return widens(from->required(), to->element());
  if (from->kind == Kind::Int) return to->kind == Kind::Float;
  return same_container(from, to) && std::ranges::equal(from->arguments, to->arguments, widens);
}

const Type* common_type(TypeTable& types, const Type* a, const Type* b) {
  if (widens(a, b)) return b;
  if (widens(b, a)) return a;
  if (a->optional() || b->optional()) {
    const Type* inner = common_type(types, a->required(), b->required());
    return inner != nullptr ? types.optional(inner) : nullptr;
  }
  if (!same_container(a, b)) return nullptr;
  std::vector<const Type*> items;
  for (std::size_t i = 0; i < a->arguments.size(); ++i) {
    items.push_back(common_type(types, a->arguments[i], b->arguments[i]));
    if (items.back() == nullptr) return nullptr;
  }
  if (a->kind == Kind::Tuple) return types.tuple(items);
  return a->kind == Kind::List ? types.list(items[0]) : types.set(items[0]);
}

const Type* common_type(TypeTable& types, std::span<const Type* const> all) {
  const Type* common = types.simple(Kind::Nothing);
  for (const Type* type : all) {
    if (common != nullptr) common = common_type(types, common, type);
  }
  return common;
}

Function conversion(const Type* from, const Type* to) {
  Function function = pool_function(Errors::None, [from, to](const Word* a, Pool& pool) {
    return convert_word(from, to, a[0], pool).value();
  });
  function.name = "as " + to->name;
  function.wraps = to->optional() && to->element() == from;
  function.quick = !to->boxed() && (function.wraps || to->required()->arguments.empty());
  return function;
}

Function fit_test(const Type* from, const Type* to) {
  Function function = word_function(Errors::None, [from, to](const Word* a, Pool&) -> Word {
    Pool scratch;
    return convert_word(from, to, a[0], scratch).has_value();
  });
  function.name = "fits " + to->name;
  return function;
}

Function constructor_function(const Type* type, std::size_t constructor, std::size_t count) {
  Function function = pool_function(Errors::None, [=](const Word* items, Pool& pool) {
    return make_compound(type, {items, count}, pool, constructor);
  });
  function.name = type->kind == Kind::Term ? type->constructors[constructor].name : type->name;
  function.packs = true;
  return function;
}

}  // namespace varve
