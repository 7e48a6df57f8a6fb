#include <algorithm>

#include "engine/builtins/conversion.h"
#include "engine/builtins/function_table.h"
#include "storage/value/compound.h"
#include "storage/value/encoding.h"

namespace varve {
namespace {

/// Gives all operands their common type, and returns that.
const Type* unify_operands(const CallSite& site, Overload& out) {
  const Type* type = common_type(site.types, site.operands);
  out.parameters.assign(site.operands.size(), type);
  return type;
}

bool is_flat(const Type* type) { return type->kind <= Kind::Text; }

/// Only types that can hold a host value need `compare`, which calls the host's code.
int order_of(const Type* type, Word a, Word b) {
  return is_flat(type) ? compare_encoded(type, a, b) : compare(type, a, b);
}

template <typename Holds>
void add_equality(FunctionTable& table, const char* name, Intrinsic intrinsic) {
  table.add_generic(name, {"T", "T"}, "bool", [=](const CallSite& site, Overload& out) {
    if (unify_operands(site, out) == nullptr) return false;
    out.result = site.types.simple(Kind::Bool);
    out.function = word_function(
        Errors::None, [](const Word* a, Pool&) -> Word { return Holds()(a[0], a[1]); }, intrinsic);
    return true;
  });
}

template <typename Holds>
void add_ordering(FunctionTable& table, const char* name, Intrinsic intrinsic,
                  Intrinsic on_floats) {
  table.add_generic(name, {"T", "T"}, "bool", [=](const CallSite& site, Overload& out) {
    const Type* type = unify_operands(site, out);
    if (type == nullptr) return false;
    out.result = site.types.simple(Kind::Bool);
    out.function = word_function(Errors::None, [type](const Word* a, Pool&) -> Word {
      return Holds()(order_of(type, a[0], a[1]), 0);
    });
    if (is_integral(type) || type->kind == Kind::Bool) out.function.intrinsic = intrinsic;
    if (type->kind == Kind::Float) out.function.intrinsic = on_floats;
    out.function.quick = is_flat(type);
    return true;
  });
}

/// `sign` is that of comparing the winner with the others.
void add_extreme(FunctionTable& table, const char* name, int sign) {
  table.add_generic(name, {"T", "..."}, "T", [sign](const CallSite& site, Overload& out) {
    const Type* type = out.result = unify_operands(site, out);
    const std::size_t count = site.operands.size();
    if (type == nullptr || count < 2) return false;
    out.function = word_function(Errors::None, [=](const Word* a, Pool&) {
      return *std::max_element(a, a + count, [=](Word x, Word y) {
        return sign > 0 ? order_of(type, x, y) < 0 : order_of(type, x, y) > 0;
      });
    });
    out.function.quick = is_flat(type);
    return true;
  });
}

}  // namespace

void add_comparisons(FunctionTable& table) {
  add_equality<std::equal_to<>>(table, "==", Intrinsic::Equal);
  add_equality<std::not_equal_to<>>(table, "!=", Intrinsic::NotEqual);
  add_ordering<std::less<>>(table, "<", Intrinsic::Less, Intrinsic::FloatLess);
  add_ordering<std::less_equal<>>(table, "<=", Intrinsic::LessEqual, Intrinsic::FloatLessEqual);
  add_ordering<std::greater<>>(table, ">", Intrinsic::Greater, Intrinsic::FloatGreater);
  add_ordering<std::greater_equal<>>(table, ">=", Intrinsic::GreaterEqual,
                                     Intrinsic::FloatGreaterEqual);
  add_extreme(table, "least", -1);
  add_extreme(table, "greatest", 1);
  const auto negate = [](const Word* a, Pool&) -> Word { return a[0] == 0; };
  table.add("!", {"bool"}, "bool", word_function(Errors::None, negate, Intrinsic::Not));
}

}  // namespace varve
