#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "storage/value/encoding.h"

/// Every key in the store. Ids and key columns are encoded as in encoding.h.
///
///   'B' segment table key-columns time part    a chunk of facts (table/chunk.h)
///       `------- series --------' 8    4 bytes, big-endian, the time's sign bit flipped
///   'C'                                        the catalog
///   'G' id                                     a segment
///   'I' id                                     a variant of the input
///   'N'                                        the commit's number and the garbage so far
///   'P' id                                     a path
///   'S'                                        the state of the search
///   'V'                                        the format version
///   'W'                                        running aggregates, a cache
namespace varve {

using SegmentId = std::int64_t;
using TableId = std::int64_t;

/// Holds the loaded facts. No path owns it.
inline constexpr SegmentId kInputSegment = 0;

namespace keys {

inline constexpr char kChunk = 'B';
inline constexpr std::string_view kCatalog = "C";
inline constexpr std::string_view kSegment = "G";
inline constexpr std::string_view kVariant = "I";
inline constexpr std::string_view kCommit = "N";
inline constexpr std::string_view kPath = "P";
inline constexpr std::string_view kState = "S";
inline constexpr std::string_view kVersion = "V";
inline constexpr std::string_view kWindows = "W";

inline constexpr std::size_t kChunkSuffix = 12;
inline constexpr std::uint32_t kLastPart = UINT32_MAX;

inline std::string numbered(std::string_view kind, std::int64_t id) {
  std::string key(kind);
  encode_int(id, key);
  return key;
}

inline std::string segment_prefix(SegmentId segment) { return numbered({&kChunk, 1}, segment); }

inline std::string table_prefix(SegmentId segment, TableId table) {
  return numbered(segment_prefix(segment), table);
}

inline std::string chunk(std::string_view series, Word time, std::uint32_t part) {
  const std::uint64_t bits = __builtin_bswap64(static_cast<std::uint64_t>(time) ^ (1ULL << 63));
  part = __builtin_bswap32(part);
  std::string key;
  key.reserve(series.size() + kChunkSuffix);
  key.append(series).append(reinterpret_cast<const char*>(&bits), sizeof bits);
  return std::move(key.append(reinterpret_cast<const char*>(&part), sizeof part));
}

inline std::string_view series_of(std::string_view chunk_key) {
  return chunk_key.substr(0, chunk_key.size() - kChunkSuffix);
}

inline bool is_first_part(std::string_view chunk_key) {
  return chunk_key.ends_with(std::string_view("\0\0\0\0", 4));
}

}  // namespace keys
}  // namespace varve
