#pragma once

#include "engine/eval/working_set.h"

/// Reading stored facts back into the working set, once looking them up has cost about as much.
///
/// A static predicate is read in whole. Of a timed one it is the latest facts, twice as many each
/// time. After an eviction, or in a new process, most lookups are for the cases that were still
/// open, and a row that is read in order costs a small part of one that is sought.
namespace varve {

/// How many rows memory should hold, or 0 if none are worth reading or they need over `most_bytes`.
std::uint64_t rows_worth_recalling(WorkingSet& facts, PredicateId predicate,
                                   std::size_t most_bytes);

/// Makes memory hold about so many of the predicate's latest facts before `end`, which is as far as
/// it has come. The store must have them all. Returns false if the working set outgrew `budget`; it
/// must then be reset.
bool recall(WorkingSet& facts, PredicateId predicate, std::uint64_t rows, Moment end,
            SlotMask slots, std::size_t budget, ThreadPool& threads);

}  // namespace varve
