#pragma once

#include "engine/language/checked/program.h"

namespace varve {

/// Adds a `fail` rule for each weight, and under `within` for each cost, which never fires but
/// raises an error for a negative value. So the bulk, the searches and a follower meet that error
/// as they meet any other.
void add_sign_checks(CheckedProgram& program);

/// If it is the check of a weight, lets it fire for a weight of 0.
void fire_on_zero_weight(Rule& rule);

/// Whether the rules show that no item of `minimize` can be negative.
bool has_no_negative_cost(const CheckedProgram& program);

}  // namespace varve
