#include "engine/state/reader_source.h"

#include "engine/state/status.h"
#include "storage/store/format.h"

namespace varve {
namespace {

/// Whether an interim commit has more to show than the finished one before it.
bool supersedes(const Ledger& interim, const Ledger& finished) {
  // The old conclusions were drawn by other rules, or lie in other tables.
  if (interim.compiled() != finished.compiled()) return true;
  // Its changes are recorded only once a run is finished.
  if (!interim.feed.tables.empty()) return false;
  const Moment own = concluded_until(interim);
  const Moment old = concluded_until(finished);
  return own > old || (own == old && !interim.state.stopped.empty());
}

}  // namespace

bool ReaderSource::look(bool is_writer) {
  // Another thread of the parent may have been using what the readers share.
  if (std::exchange(process_, {}).is_inherited()) compiled_.reset();
  CommitReader::Commits now = commits_.read(is_writer);
  return std::exchange(seen_, now) != now;
}

std::shared_ptr<Reader> ReaderSource::reader_of(const CommitReader::Commit& commit) {
  StoreView view = commit.view();
  if (stored_format(view) != kFormat) throw Reader::Outdated();
  auto reader = std::make_shared<Reader>(std::move(view), functions_, options_, compiled_);
  compiled_ = reader->ledger().compiled();
  return reader;
}

std::shared_ptr<Reader> ReaderSource::reader() {
  std::shared_ptr<Reader> latest = reader_of(seen_.latest);
  if (!seen_.finished) return latest;
  const std::shared_ptr<Reader> finished = reader_of(*seen_.finished);
  return supersedes(latest->ledger(), finished->ledger()) ? latest
                                                          : finished->with_input_of(*latest);
}

}  // namespace varve
