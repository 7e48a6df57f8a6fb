#pragma once

#include <span>

#include "api/inbox.h"
#include "engine/write/writer.h"

namespace varve {

/// Stores and runs the deliveries in their order, and answers each once it is durable. Returns what
/// they have loaded. If it throws, some may be unanswered.
///
/// Loads that follow each other share one run. If that fails, the input is put back as it was, and
/// they are taken one by one to find whose fault it is. Readers see none of that.
ChangeReport take_deliveries(std::span<const std::shared_ptr<Parcel>> parcels, Writer& writer,
                             const RunOptions& options);

}  // namespace varve
