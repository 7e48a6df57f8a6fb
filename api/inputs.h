#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "engine/write/input_change.h"
#include "varve/input.h"

/// The sources of the rows of an InputChange.
namespace varve {

void add_files(const std::vector<Input>& inputs, const Options& options, InputChange& change);

void add_facts(const std::function<std::optional<Fact>()>& next, const Options& options,
               InputChange& change);

/// Passes the batches of one input to the change, and reports progress.
IngestSink sink_for(const Input& input, const Options& options, InputChange& change);

}  // namespace varve
