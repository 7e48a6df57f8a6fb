#pragma once

#include "query/explain/probe.h"

namespace varve {

/// The values that a rule's variables must have if `head` is to give `fact`, as far as the head and
/// the body's `let`s can be run backwards. Nothing if the head can never give that fact.
std::optional<Bindings> unify_head(Probe& probe, const Rule& rule, const Head& head,
                                   const Ground& fact, const OpenSlots& open = {});

}  // namespace varve
