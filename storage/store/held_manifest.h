#pragma once

#include <memory>

#include "storage/store/file.h"

namespace varve {

/// Keeps RocksDB's last finished commit readable while interim ones follow it.
///
/// It is the file `HELD` among RocksDB's: a copy of the manifest, and then as 8 bytes the highest
/// number of a table that it names. While it is there, the writer deletes no table up to that
/// number.
struct HeldManifest {
  static std::optional<HeldManifest> open(const std::filesystem::path& folder);
  /// Durable. The manifest must not be changing.
  static void write(const std::filesystem::path& folder, std::uint64_t last_table);
  static void remove(const std::filesystem::path& folder);

  std::shared_ptr<const File> file;
  std::uint64_t size = 0;  ///< Of the manifest.
  std::uint64_t last_table = 0;
};

/// The name of the manifest, from the text of RocksDB's `CURRENT`.
std::string manifest_named_in(std::string_view current);

}  // namespace varve
