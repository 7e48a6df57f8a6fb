#pragma once

#include <functional>
#include <string_view>
#include <vector>

#include "engine/language/typing/scoping.h"

namespace varve {

/// What a body finds when it begins.
struct Surroundings {
  std::function<bool(std::string_view)> is_bound;
  /// Also true of a variable that an enclosing body binds later.
  std::function<bool(std::string_view)> will_be_bound;
};

/// Puts a body in an order that can be run left to right, as close to the written one as may be.
/// A literal waits for the variables that it needs, an argument that must wait becomes a test of
/// its own, and an equation is turned round if only then it can bind.
///
/// Returns false after an error. Variables that nothing binds are left for scoping to report.
bool order_body(std::vector<ScopedLiteral>& body, const Surroundings& around,
                CheckContext& context);

}  // namespace varve
