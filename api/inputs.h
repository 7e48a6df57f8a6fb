#pragma once

#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "engine/state/reader.h"
#include "engine/write/input_change.h"
#include "varve/input.h"

/// The sources of the rows of an InputChange.
namespace varve {

void add_files(const std::vector<Input>& inputs, const Options& options, InputChange& change);

void add_facts(const std::function<std::optional<Fact>()>& next, const Options& options,
               InputChange& change);

void add_listed(const std::span<const Fact>& facts, const Options& options, InputChange& change);
/// The facts of the reader's commit for which a SQL condition holds.
void add_matching(const std::shared_ptr<Reader>& reader, const std::string& name,
                  const std::string& condition, InputChange& change);

/// Passes the batches of one input to the change as they are, and reports progress.
IngestSink sink_for(const Input& input, const Options& options, InputChange& change);

/// For a row of another pool.
void append_copy(Batch& batch, const Schema& schema, const Word* row);

}  // namespace varve
