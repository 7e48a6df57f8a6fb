#pragma once

#include <string>

#include "engine/language/typing/names.h"

namespace varve {

inline bool is_constant(const Expr& expr) { return expr.form == Expr::Form::Constant; }

/// Replaces a node whose operands are folded already by its value, if that needs no variable.
/// A node that raises an evaluation error stays as it is, since a test may guard it.
/// Throws Error::Kind::Limit.
void fold(Expr& expr, CheckContext& context);

/// Counts a new constant against kMaxConstantBytes. Throws Error::Kind::Limit.
void charge_constant(std::size_t bytes, CheckContext& context);

/// Why an expression with no variables did not fold.
Diagnostic explain_unfolded(const Expr& expr, CheckContext& context);

}  // namespace varve
