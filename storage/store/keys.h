#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "storage/value/encoding.h"

/// Every key in the store. Ids and key columns are encoded as in encoding.h.
///
///   'A'                                        the published tables, and how far their record goes
///   'B' ...                                    a chunk of format 1 (migrations/format_1.h)
///   'C'                                        the catalog
///   'D' entity                                 its search is due
///   'E' entity                                 its summary, and the directory of its graph
///   'F' segment table generation 00 separator  a chunk of facts (table/chunk.h)
///   `--------- sequence -------'
///   'G'                                        the bulk of formats 2 and 3 (migrations/format_3.h)
///   'H'                                        the search of format 2 (migrations/format_2.h)
///   'I' 'e'                                    an erasure that is under way
///   'I'                                        how far history is forgotten
///   'J' id                                     a block of an entity's graph
///   'K' hash                                   the number that a bad row of a request has got
///   'L'                                        how far the bulk has come
///   'M' number                                 changes (engine/feed/change_log.h)
///   'N'                                        the commit (commit_record.h)
///   'O' number                                 a rejected row
///   'P' predicate 00 ...                       where its followed files stand (ingest/follow/)
///   'Q' table time values                      a fact that the changes so far leave in that table
///   'R'                                        the late changes of input that are to be repaired
///   'S'                                        the state of the database
///   'T' time entity                            something waits for that time in its search
///   'U' entity                                 why its search is unfinished
///   'V'                                        the format version
///   'W'                                        running aggregates, a cache
///   'X' entity                                 why it has no model
///   'Y' atom values                            a total of forgotten facts (engine/eval/totals.h)
///   'Z' entity                                 the states in which its forgotten paths end
namespace varve {

using SegmentId = std::int64_t;
using TableId = std::int64_t;
using GenerationId = std::int64_t;

/// Holds the loaded facts. No path owns it.
inline constexpr SegmentId kInputSegment = 0;

namespace keys {

inline constexpr char kChunk = 'F';
inline constexpr std::string_view kFeed = "A";
inline constexpr std::string_view kCatalog = "C";
inline constexpr std::string_view kDue = "D";
inline constexpr std::string_view kEntity = "E";
inline constexpr std::string_view kHistory = "I";
inline constexpr std::string_view kErasure = "Ie";
inline constexpr std::string_view kBlock = "J";
inline constexpr std::string_view kRequests = "K";
inline constexpr std::string_view kBulk = "L";
inline constexpr std::string_view kChanges = "M";
inline constexpr std::string_view kCommit = "N";
inline constexpr std::string_view kRejects = "O";
inline constexpr std::string_view kPositions = "P";
inline constexpr std::string_view kRecorded = "Q";
inline constexpr std::string_view kRepair = "R";
inline constexpr std::string_view kState = "S";
inline constexpr std::string_view kWake = "T";
inline constexpr std::string_view kUnfinished = "U";
inline constexpr std::string_view kVersion = "V";
inline constexpr std::string_view kWindows = "W";
inline constexpr std::string_view kImpossible = "X";
inline constexpr std::string_view kTotals = "Y";
inline constexpr std::string_view kEntityPast = "Z";

inline std::string named(std::string_view kind, std::string_view entity) {
  return std::string(kind).append(entity);
}

inline std::string positions_prefix(std::string_view predicate) {
  return named(kPositions, predicate).append(1, '\0');
}

inline std::string numbered(std::string_view kind, std::int64_t id) {
  std::string key(kind);
  encode_int(id, key);
  return key;
}

inline std::string segment_prefix(SegmentId segment) { return numbered({&kChunk, 1}, segment); }

inline std::string table_prefix(SegmentId segment, TableId table) {
  return numbered(segment_prefix(segment), table);
}

inline std::string sequence_prefix(SegmentId segment, TableId table, GenerationId generation) {
  return numbered(table_prefix(segment, table), generation);
}

/// The 00 leaves room, within the sequence, for a key above all its chunks.
inline std::string chunk(std::string_view sequence, std::string_view separator) {
  std::string key;
  key.reserve(sequence.size() + separator.size() + 16);
  return std::move(key.append(sequence).append(1, '\0').append(separator));
}

/// Empty unless the key lies in a sequence.
inline std::string_view sequence_of(std::string_view key) {
  if (!key.starts_with(kChunk)) return {};
  std::size_t size = 1;
  for (int id = 0; id < 3; ++id) {
    if (size >= key.size()) return {};
    size += encoded_int_size(key[size]);
  }
  return size <= key.size() ? key.substr(0, size) : std::string_view();
}

inline std::string_view separator_of(std::string_view chunk_key) {
  return chunk_key.substr(sequence_of(chunk_key).size() + 1);
}

}  // namespace keys
}  // namespace varve
