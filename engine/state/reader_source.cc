#include "engine/state/reader_source.h"

#include "engine/state/status.h"
#include "storage/store/format.h"

namespace varve {
namespace {

/// Whether an interim commit has more to show than the finished one before it.
bool supersedes(const Ledger& interim, const Ledger& finished) {
  // Its changes are recorded only once a run is finished.
  if (!interim.feed.tables.empty()) return false;
  const Moment own = concluded_until(interim);
  const Moment old = concluded_until(finished);
  return own > old || (own == old && !interim.state.stopped.empty());
}

bool has_same_program(const Ledger& a, const Ledger& b) {
  return std::ranges::equal(a.catalog().sources, b.catalog().sources, {},
                            &CatalogRecord::Source::text, &CatalogRecord::Source::text) &&
         a.state.tables_fingerprint == b.state.tables_fingerprint;
}

}  // namespace

bool ReaderSource::look(bool is_writer) {
  // Another thread of the parent may have been using what the readers share.
  if (std::exchange(process_, {}).is_inherited()) compiled_.reset();
  is_writer_ = is_writer;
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
  std::shared_ptr<Reader> finished = reader_of(*seen_.finished);
  // Nobody has been told that it is stored, and the next writer takes it back.
  if (!latest->ledger().state.tentative.empty())
    return is_writer_ ? finished->with_input_of(*latest) : finished;
  if (supersedes(latest->ledger(), finished->ledger())) return latest;
  if (has_same_program(latest->ledger(), finished->ledger()))
    return finished->with_input_of(*latest);
  // A change that leaves the rules' meaning alone has undone nothing.
  return concluded_until(latest->ledger()) >= concluded_until(finished->ledger())
             ? latest
             : latest->with_conclusions_of(*finished);
}

}  // namespace varve
