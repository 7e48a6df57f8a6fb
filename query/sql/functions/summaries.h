#pragma once

#include "query/sql/functions/call.h"

/// The functions by which SQLite finishes the aggregates over a summary (summary_plan.h).
///
/// They take the words that follow a row of it, as a blob. A sum of floats comes after all words,
/// and its measure has its offset and size. A user could call them on any blob, so they check.
namespace varve::sql {

/// `varve_word(summary, place)`.
inline constexpr const char* kSummaryWord = "varve_word";
/// `varve_extreme(summary, place, kind)` gives a least or greatest value of that Kind, or NULL.
inline constexpr const char* kSummaryExtreme = "varve_extreme";
/// Before `sum`, `total` or `avg`, it names the form that takes `(summary, place, kind)`.
inline constexpr const char* kOfSummaries = "varve_summed_";
/// Before `count` or an aggregate of Varve's own, it names the form with one more argument, which
/// says how many rows the others stand for.
inline constexpr const char* kOfMany = "varve_many_";

/// The bytes from that offset on in the call's first argument.
std::string_view summary_bytes(const Call& call, Word offset, Word size);
/// The word that lies so far after the place in the call's second argument.
Word summary_word(const Call& call, Word further);

}  // namespace varve::sql
