#pragma once

#include <rocksdb/options.h>

#include <cstdint>

namespace varve {

/// A reader replays the whole manifest, which gains an edit with each commit. Past this size the
/// writer starts a new one that lists only the live files. That is every hundred commits or so.
inline constexpr std::uint64_t kManifestBytes = 32 << 10;

/// How Varve sets RocksDB up, given its whole memory budget. With any version of RocksDB, the
/// files that result can be read by 7.8.
rocksdb::Options rocks_options(std::size_t memory);

}  // namespace varve
