#pragma once

#include <string>

#include "storage/ingest/stream/source.h"
#include "varve/input.h"

namespace varve {

/// A program that declares an input for the file, with the narrowest types that all its rows fit.
/// Comments at its end give the command that loads the file, and what had to be guessed.
std::string suggest_declaration(const Input& input, const ReadProgress& progress);

}  // namespace varve
