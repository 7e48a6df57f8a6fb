#pragma once

#include <functional>
#include <memory>
#include <string_view>

#include "engine/state/reader.h"

namespace varve {
namespace sql {
class Connection;
}

/// Visits the facts of an input predicate, as loaded or written in the program, for which a SQL
/// condition holds. A row and its words last until `visit` returns. Throws Error::Kind::Query if
/// the predicate is derived, or the condition is not one expression, fails or draws a warning. That
/// may show only after some visits, so the caller must be able to undo them.
void for_each_matching(const std::shared_ptr<Reader>& reader, PredicateId predicate,
                       std::string_view condition,
                       const std::function<void(const Word* row)>& visit);

/// Whether such a condition has a subquery, or `IN table`. It throws for the same faults as far as
/// they show without rows.
bool has_subquery(const std::shared_ptr<sql::Connection>& connection, PredicateId predicate,
                  std::string_view condition);

}  // namespace varve
