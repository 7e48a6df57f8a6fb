#pragma once

#include <optional>
#include <string>

#include "engine/state/census.h"
#include "engine/state/ledger.h"
#include "varve/reports.h"

/// How far a database has got, from its records.
namespace varve {

class Reader;

Status read_status(const Reader& reader);

/// That of a finished commit, for a reader who sees the input of a later one with it.
Status with_later_input(Status status, const Ledger& later);

/// The conclusions before this moment are drawn, and up to date.
Moment concluded_until(const Ledger& ledger);
/// The first moment at which stored facts may be out of date, though no path has been rewound.
Moment unreliable_from(const Ledger& ledger);

/// Whether the database as a whole has none. One entity with no model leaves the others alone.
bool has_no_model(const Ledger& ledger);

/// Whether a run would find nothing to do, the entities that stopped at a limit aside.
bool has_caught_up(const Ledger& ledger);

/// For a partitioned database. An entity that is unfinished counts as having one model.
ModelCount count_combinations(const Ledger& ledger, bool only_cheapest);
/// With `only_cheapest`, an entity that has one best model counts as settled.
EntityCounts count_entities(const Ledger& ledger, bool only_cheapest);
/// Of the first entity that has such an entry: keys::kImpossible or keys::kUnfinished.
std::string explain_first_entity(const Ledger& ledger, std::string_view kind, std::uint64_t count);

}  // namespace varve
