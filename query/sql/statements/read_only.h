#pragma once

#include <span>

#include "query/sql/tables/execution.h"

/// A statement may read, and keep temporary views. Nothing else.
namespace varve::sql {

/// Refuses by its first words what SQLite would not refuse, or not helpfully.
void check_only_reads(std::span<const Token> tokens);

/// Has SQLite ask about each thing that a user's statement does.
void install_authorizer(sqlite3* db, Context& context);

[[noreturn]] void refuse_write();

}  // namespace varve::sql
