#pragma once

#include "engine/state/reader.h"
#include "query/sql/streams/stream.h"

namespace varve::sql {

/// The facts that hold in enough models: in one for `possible`, in all for `certain`. Those of a
/// single model are one share, of which one is enough.
struct Quorum {
  std::vector<Share> shares;
  std::size_t needed = 1;
};

/// Has a single share where the models agree, and always for an input or over all entities.
Quorum find_quorum(const Reader& reader, PredicateId predicate, Reader::Quorum kind);

/// One series, each fact once, in the order of time that `options` asks for.
Stream read_quorum(const Quorum& quorum, const Table& table, const Word* key,
                   const ScanOptions& options, Meter& meter);

}  // namespace varve::sql
