#pragma once

#include <sqlite3.h>

namespace varve {

/// Lets a foreign file's views, indexes and generated columns use SQLite's own functions and
/// virtual tables. Of those that a host program adds to every connection, it leaves only the
/// functions that are marked as harmless. Call it before the schema is read. Returns SQLite's
/// status.
///
/// Turning TRUSTED_SCHEMA off is meant to do this. But SQLite 3.40 counts its JSON functions as
/// harmful, and then calls a file malformed that has one anywhere in its schema.
int confine_schema(sqlite3* database);

}  // namespace varve
