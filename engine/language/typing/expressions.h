#pragma once

#include <optional>
#include <string>
#include <vector>

#include "engine/language/syntax/syntax.h"
#include "engine/language/typing/names.h"

namespace varve {

/// Where a value is needed, for the message if it has another type.
struct Slot {
  std::string_view role;    ///< "a test", or "an argument" of `owner`.
  std::string_view owner;   ///< A predicate or constructor.
  std::string_view column;  ///< In place of `role`.
  /// What becomes of null if the slot's type has no `?`.
  Expr::Form on_null = Expr::Form::Require;

  std::string describe() const;
};

/// Types expressions bottom up, makes their conversions explicit and folds each node as it is
/// built. An Expr with no type stands for an error that has been reported, and spreads upwards.
class ExpressionChecker {
 public:
  ExpressionChecker(CheckContext& context, const std::vector<Variable>& variables)
      : context_(context), variables_(variables) {}

  Expr check(const syntax::Node& node);
  /// With exactly that type.
  Expr check_as(const syntax::Node& node, const Type* type, const Slot& slot);
  Expr coerce(Expr expr, const Type* type, const Slot& slot);
  /// With no `?`.
  Expr required(Expr expr, Expr::Form on_null = Expr::Form::Require);
  /// The equal value of `type`. It has no result where that type has none.
  Expr equal_value(Expr expr, const Type* type, const Slot& slot);
  /// An error unless it is constant.
  Expr evaluated(Expr expr);
  Expr construct(const Type* type, std::size_t constructor, std::vector<Expr> items, Span span);

  /// Reports a constructor that has other arguments than `node` gives it.
  bool check_arity(const syntax::Node& node, const Names::ConstructorOf& constructor);
  /// The narrowest type that all widen to, or null after an error.
  const Type* unify(const std::vector<Expr>& all, std::string_view what);
  Expr unknown_name(const syntax::Node& node);
  Expr error(Span span, std::string message, std::string hint);
  Expr invalid();
  bool sound() const { return sound_; }

 private:
  const Type* simple(Kind kind) const { return context_.types().simple(kind); }
  Expr build(Expr::Form form, const Type* type, Span span, std::vector<Expr> operands,
             std::optional<Function> function = {});
  Expr over_limit(Span span, const Error& cause);
  Expr needs_timestamps(const syntax::Node& node);
  Expr convert(Expr expr, const Type* type);
  Expr mismatch(const Expr& expr, const Type* type, const Slot& slot);
  std::vector<Expr> check_all(const std::vector<syntax::Node>& nodes);

  Expr literal(const syntax::Node& node);
  Expr name(const syntax::Node& node);
  Expr container(const syntax::Node& node);
  Expr term(const syntax::Node& node, const Names::ConstructorOf& constructor);

  Expr apply(const syntax::Node& node);
  Expr operation(const syntax::Node& node);
  Expr conditional(const syntax::Node& node);
  Expr coalesce(const syntax::Node& node);
  Expr first_present(std::span<Expr> choices, Span span);
  Expr call(const syntax::Node& node, std::vector<Expr> operands);
  std::optional<Overload> resolve(const Builtin& form, const CallSite& site);
  Expr no_overload(const syntax::Node& node, const CallSite& site);

  CheckContext& context_;
  const std::vector<Variable>& variables_;
  bool sound_ = true;
};

/// Moves the operands, which an initializer list would copy.
template <typename... Exprs>
std::vector<Expr> operands_of(Exprs... exprs) {
  std::vector<Expr> all;
  all.reserve(sizeof...(exprs));
  (all.push_back(std::move(exprs)), ...);
  return all;
}

inline bool is_invalid(const Expr& expr) { return expr.type == nullptr; }

inline constexpr std::string_view kAtomIsNoTest =
    "an atom is a literal of its own: negate it with `not`, and write alternatives as `(B1 or B2)`";

/// How a value of one type is usually made from one of another. Empty if there is no such way.
std::string conversion_hint(const Type* from, const Type* to);

}  // namespace varve
