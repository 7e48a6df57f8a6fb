#include "engine/write/folder_reader.h"

#include "storage/store/format.h"

namespace varve {

FolderReader::FolderReader(std::filesystem::path folder, const FunctionTable& functions,
                           Migrate migrate, Options options)
    : path_(std::move(folder)),
      functions_(functions),
      migrate_(migrate),
      options_(resolved(std::move(options))) {}

std::shared_ptr<Reader> FolderReader::read_if_new() {
  try {
    if (!source_) {
      const Folder folder(path_);
      refuse_newer(folder);
      if (folder.format() != kFormat) throw Reader::Outdated();
      source_.emplace(folder, functions_, options_);
    }
    return source_->look() ? source_->reader() : nullptr;
  } catch (const Reader::Outdated&) {
    // A writer brings it up to date, or finds that a newer release has migrated it meanwhile.
    source_.reset();
    return Writer(path_, functions_, migrate_, options_).snapshot();
  } catch (const Error&) {
    source_.reset();
    refuse_newer(Folder(path_));  // It may have been removed, which this says best.
    throw;
  }
}

}  // namespace varve
