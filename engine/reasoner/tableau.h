#pragma once

#include <string>
#include <vector>

#include "storage/value/type.h"

namespace varve {

/// The encoded terms of std/alcif_syntax.vl.
struct KnowledgeBase {
  std::vector<std::string> assertions;
  std::vector<std::string> axioms;
};

/// Whether a program's types encode their values as the library's `assertion` and `axiom` do.
bool is_alcif_syntax(const Type* assertion, const Type* axiom);

/// Runs std/alcif.vl in a temporary database, up to its first model. Within a run it stops when
/// that run must. Unless the run has a timeout, it throws Error::Kind::Limit after 40 seconds.
bool has_model(const KnowledgeBase& knowledge);

}  // namespace varve
