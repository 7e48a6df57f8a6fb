#pragma once

#include <optional>
#include <set>
#include <string>

#include "engine/write/writer.h"

namespace varve {

/// A loaded fact of these predicates that the last run's error depends on, if one is found among
/// the likeliest that fit in memory. The error must have an origin.
///
/// It puts the facts in order of suspicion, and rehearses the run without more and more of them.
/// The one whose removal first lets the run through is to blame.
std::optional<Fact> find_culprit(Writer& writer, const Error& error,
                                 const std::set<std::string>& predicates,
                                 const RunOptions& options);
/// The same among the facts of the writer's tentative change. The error may also be that there is
/// no model.
std::optional<Fact> find_new_culprit(Writer& writer, const Error& error,
                                     const std::string& predicate, const RunOptions& options);
std::set<std::string> names_of_inputs(const CheckedProgram& program);

/// The first line of its message. Where that leads up to a list of `fail` rules, the first of those
/// follows.
std::string reason_of(const Error& error);

}  // namespace varve
