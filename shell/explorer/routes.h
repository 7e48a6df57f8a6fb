#pragma once

#include "explorer/call.h"

/// docs/explorer.md gives their parameters, and page/answers.d.ts their answers.
namespace varve::explorer {

// overview.cc
Json status_route(const Call& call);
Json program_route(const Call& call);
Json overview_route(const Call& call);

// timeline.cc
Json activity_route(const Call& call);
Json facts_route(const Call& call);

// proof.cc
Json why_route(const Call& call);

// entities.cc
Json entities_route(const Call& call);

// comparison.cc
Json entity_route(const Call& call);

// life.cc
Json life_route(const Call& call);

// records.cc
Json rejects_route(const Call& call);
Json latest_changes_route(const Call& call);

// queries.cc
Json sql_route(const Call& call);
std::string csv_route(const Call& call);

}  // namespace varve::explorer
