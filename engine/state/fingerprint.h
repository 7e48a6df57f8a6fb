#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "engine/state/division.h"

/// A database holds a program's text, which each release compiles in its own way. What is stored
/// of a run makes sense only to a compiler that agrees with the one that wrote it. So a fingerprint
/// of that is stored too, and where it differs the work is done again from the inputs.
namespace varve {

/// Raise these for a change that the compiled program does not show: in the layout of derived
/// records, or in how a search keeps its states and takes its decisions.
inline constexpr int kTablesRevision = 1;
inline constexpr int kGraphRevision = 1;
inline constexpr int kSearchRevision = 1;

/// Two of these are equal only if the rules mean the same.
std::string canonical_text(const Rule& rule, const CheckedProgram& program);
/// The same, whatever numbers the variables have. What is kept of forgotten history is stored under
/// such texts' fingerprints, so a change to them needs a migration.
std::string lasting_text(const Rule& rule, const CheckedProgram& program);
/// The signatures of its columns' types.
std::string column_types(const Schema& schema);
/// The same in every process.
std::uint64_t fingerprint_of(std::string_view text);

/// Of what decides which derived tables there are and what they hold: the lowered rules, their
/// division into bulk and search, and which predicates are scheduled.
std::uint64_t tables_fingerprint(const Division& division);

}  // namespace varve
