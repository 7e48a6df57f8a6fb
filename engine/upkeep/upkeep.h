#pragma once

#include <filesystem>
#include <string>

#include "engine/state/reader.h"

namespace varve {

/// Checks file checksums, the records against each other, and every index against its facts.
/// Throws Error::Kind::Database at the first fault, and otherwise says what it checked.
std::string verify_storage(const Reader& reader);

/// Computes the models again from the loaded facts, in a temporary database, and compares them.
std::string verify_models(const Reader& reader);

/// Copies the reader's commit into a new database.
void back_up(const Reader& reader, const std::filesystem::path& folder);

}  // namespace varve
