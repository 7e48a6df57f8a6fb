#pragma once

#include "varve/detail/model_range.h"
#include "varve/facts.h"

namespace varve {

/// A forward view of models, each searched for only when it is reached. After the first few, the
/// search looks ahead by as many as it has found. Copies and iterators share it, and belong to one
/// thread at a time. A Model stays valid without them.
///
/// Reaching a model throws if an evaluation error, a limit or a cancellation ended the search
/// before it. `front()` of a view with no model throws an error that says why there is none.
using Models = detail::ModelRange;

/// The models of `program` with `input`, which is read at once. Needs no folder.
template <FactInput Range>
Models saturate(Range&& input, const Program& program, const Options& options = {},
                const RunOptions& limits = {}) {
  return {program, detail::fact_reader(program, input), options, limits};
}

/// The same after a bar: `changes | saturate(program) | std::views::take(1)`.
struct Saturation {
  Program program;
  Options options;
  RunOptions limits;

  template <FactInput Range>
  friend Models operator|(Range&& input, const Saturation& self) {
    return saturate(input, self.program, self.options, self.limits);
  }
};

inline Saturation saturate(Program program, Options options = {}, RunOptions limits = {}) {
  return {std::move(program), std::move(options), std::move(limits)};
}

}  // namespace varve
