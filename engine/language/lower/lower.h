#pragma once

#include <vector>

#include "engine/language/checked/diagnostics.h"
#include "engine/language/checked/program.h"
#include "engine/language/stratify/stratify.h"

namespace varve {

/// Rewrites what the engine does not know into rules that it does, over made-up predicates whose
/// names begin with `$`. They are stored, repaired and searched like any other, and shown to
/// nobody.
///
/// The program has passed all other checks. `circles` are those of its strata as they stand.
void lower(CheckedProgram& program, const std::vector<Circle>& circles, Diagnostics& diagnostics);

/// Whether splitting might break a circle in this stratum.
bool can_split(const CheckedProgram& program, std::size_t stratum);

/// Replaces each predicate of the stratum that has a column of a declared type by one for each
/// constructor, so that `changed(T, light, V)` may depend on `not changed(T, door, V)`. The
/// predicate itself becomes their union.
void split_by_constructor(CheckedProgram& program, std::size_t stratum);

/// Makes two rules of each that waits. The first derives a fact of `$wait` for the later time, with
/// the values that it has found. That fact then drives the second:
///
///   $wait(T + 20s, T, Vm) :- created(T, Vm).
///   stuck(U, Vm) :- $wait(U, T, Vm), not (started(S, Vm), S > T, S <= T + 20s).
void lower_waiting_rules(CheckedProgram& program, Diagnostics& diagnostics);

inline constexpr std::string_view kWaitPrefix = "$wait";

/// A fact of `$wait` makes a time point, which `now` and `step` must not show. So rules read a
/// derived predicate in place of each.
void derive_time_points(CheckedProgram& program);
inline constexpr std::string_view kDerivedStep = "$derived step";

}  // namespace varve
