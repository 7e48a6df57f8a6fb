#pragma once

#include "query/explain/inquiry.h"
#include "query/explain/outline.h"

namespace varve {

/// One reason why a body holds.
struct Evidence {
  OutlineItem item;
  /// If the item is a fact that has a proof of its own.
  std::optional<Ground> premise;
};

/// What made each literal hold in `solution`, as an outline that begins at `level`.
std::vector<Evidence> gather_evidence(Probe& probe, const Inquiry& inquiry, const Bindings& given,
                                      const Bindings& solution, std::size_t level);

/// Where an input fact, or one written in the program, comes from. Empty for any other.
std::string origin_of(const Probe& probe, const Ground& fact);

/// The `fail(...)` rules that can ask for the fact to be added, or removed.
std::vector<std::string> cite_revisers(Probe& probe, const Ground& fact, bool removes);

/// The atoms of an `or` that one solution of its body brings about.
std::vector<Ground> offered_by(Probe& probe, const Rule& rule, const Bindings& solution);

/// What this model took and left of an `or` rule's heads.
std::string describe_choice(Probe& probe, const Rule& rule, const Bindings& solution);

}  // namespace varve
