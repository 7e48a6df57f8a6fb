#include "varve/changes.h"

#include "api/errors.h"
#include "engine/feed/change_log.h"
#include "engine/state/reader.h"
#include "varve/snapshot.h"

namespace varve {

struct ChangeCursor::State {
  State(const Snapshot& snapshot, std::optional<std::uint64_t> after)
      : reader(snapshot.reader()), changes(reader->ledger(), after) {}

  std::shared_ptr<Reader> reader;
  ChangeReader changes;
};

ChangeCursor::ChangeCursor(const Snapshot& snapshot, std::optional<std::uint64_t> after)
    : state_(std::make_shared<State>(snapshot, after)) {}

std::optional<FactChange> ChangeCursor::next() {
  return guarded([&] { return state_->changes.next(); });
}

}  // namespace varve
