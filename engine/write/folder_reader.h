#pragma once

#include "engine/write/writer.h"

namespace varve {

/// Reads the latest commit of a database again and again, whoever may be writing it. One of an
/// older format is migrated first.
class FolderReader {
 public:
  FolderReader(std::filesystem::path folder, const FunctionTable& functions, Migrate migrate,
               Options options);
  FolderReader(const FolderReader&) = delete;

  /// Null if the commit is the same as last time.
  std::shared_ptr<Reader> read_if_new();

 private:
  std::filesystem::path path_;
  const FunctionTable& functions_;
  Migrate migrate_;
  Options options_;
  std::optional<ReaderSource> source_;
};

}  // namespace varve
