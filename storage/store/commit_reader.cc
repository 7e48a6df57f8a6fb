#include "storage/store/commit_reader.h"

#include "storage/store/keys.h"
#include "storage/store/pinned_files.h"
#include "varve/error.h"

namespace varve {

bool CommitReader::is_current() const {
  return rocks_ && !process_.is_inherited() && !journal_.value().is_replaced() &&
         files_->is_current();
}

// Commits made meanwhile do not matter. Another attempt is needed only if the writer replaced the
// manifest, or merged tables twice, in the instant that pinning takes.
bool CommitReader::open() {
  rocks_.reset();
  held_.reset();
  process_ = {};
  const std::uint64_t at_least = std::max<std::uint64_t>(1, folder_.least_commit());
  // The journal comes first. A checkpoint may then put its commits in both, but not in neither.
  journal_.emplace(folder_.journal());
  files_ = std::make_shared<PinnedFiles>(options_.file_system(), folder_.store());
  try {
    auto rocks = std::make_shared<Rocks>(files_, options_);
    stored_ = CommitRecord::of({{}, rocks}, at_least);
    if (!journal_->read_on(stored_.number))
      throw_damaged("a file is missing or cut short: the journal begins after the last commit");
    rocks_ = std::move(rocks);
    return true;
  } catch (const Error& error) {
    if (error.kind() != Error::Kind::Database || files_->undisturbed()) throw;
    return false;
  }
}

bool CommitReader::open_held() {
  const auto is_let_go = [&] { return !is_current() || journal_.value().has_grown(); };
  if (const std::optional<HeldManifest> manifest = HeldManifest::open(folder_.store())) {
    try {
      const auto rocks = std::make_shared<Rocks>(
          std::make_shared<PinnedFiles>(options_.file_system(), folder_.store(), manifest),
          options_);
      const CommitRecord record = CommitRecord::of({{}, rocks});
      // Its tables go only after its name.
      if (manifest->file->has_its_name() && record.number < stored_.number)
        held_ = {record.number, {}, rocks};
    } catch (const Error& error) {
      if (error.kind() != Error::Kind::Database || manifest->file->has_its_name()) throw;
    }
  }
  return held_ || !is_let_go();
}

CommitReader::Commit CommitReader::with(const CommitLayers& journal) const {
  return {journal.empty() ? stored_.number : journal.record().number, journal.layers(), rocks_};
}

CommitReader::Commits CommitReader::read(bool is_writer) {
  for (;;) {
    if (!(is_current() && journal_.value().read_on(stored_.number)) && !open()) continue;
    const JournalContents& journal = journal_.value().contents();
    const JournalContents& sealed = journal_->sealed();
    const auto is_interim = [&](const CommitLayers& commits) {
      return commits.empty() ? stored_.is_interim : commits.record().is_interim;
    };
    if (!is_interim(journal.all) && journal.all.record().number == sealed.all.record().number)
      return {with(journal.all)};

    const bool is_at_work = !is_writer && folder_.has_signal(Signal::AtWork);
    const bool is_writing = is_at_work || (!is_writer && folder_.has_signal(Signal::Changes));
    // It may have ended its work just now.
    if (!is_at_work && (!is_current() || journal_->has_grown())) continue;
    const JournalContents& shown = is_writing ? sealed : journal;
    if (!is_interim(shown.all)) return {with(shown.all)};
    std::optional<Commit> last_finished = with(shown.finished);
    if (shown.finished.empty() && stored_.is_interim) {
      if (!held_ && !open_held()) continue;
      last_finished = held_;
    }
    if (is_at_work && last_finished) return {*last_finished};
    return {with(shown.all), last_finished};
  }
}

}  // namespace varve
