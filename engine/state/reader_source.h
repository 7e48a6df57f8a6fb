#pragma once

#include "engine/state/reader.h"
#include "storage/store/commit_reader.h"

namespace varve {

/// Makes a Reader of a folder's latest commit, again and again. Each costs only what has changed
/// since the one before.
class ReaderSource {
 public:
  ReaderSource(const Folder& folder, const FunctionTable& functions, const Options& options)
      : commits_(folder, {.memory = options.memory}), functions_(functions), options_(options) {}

  /// Returns whether there is another commit to read than at the last call.
  bool look(bool is_writer = false);
  /// Of the last look. Throws Reader::Outdated also if the commit has another format.
  std::shared_ptr<Reader> reader();

 private:
  std::shared_ptr<Reader> reader_of(const CommitReader::Commit& commit);

  CommitReader commits_;
  const FunctionTable& functions_;
  const Options& options_;
  CommitReader::Commits seen_;
  bool is_writer_ = false;
  OwningProcess process_;
  std::shared_ptr<const Ledger::Compiled> compiled_;
};

}  // namespace varve
