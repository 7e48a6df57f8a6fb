#include "migrations/migrations.h"

#include <fmt/format.h>

#include "migrations/format_1.h"
#include "migrations/format_2.h"
#include "migrations/format_3.h"
#include "varve/error.h"

namespace varve {

std::span<const Migration> migrations() {
  static const std::vector<Migration> kSteps = {
      {1, "many keys share a chunk, and the indexes were built again", migrate_from_format_1},
      {2, "every search is that of an entity", migrate_from_format_2},
      {3, "paths that meet again go on as one", migrate_from_format_3}};
  return kSteps;
}

std::vector<std::string> migrate(Folder& folder, Store& store, ThreadPool& threads,
                                 const Options& options, std::span<const Migration> steps) {
  std::vector<std::string> done;
  if (stored_format(store) > folder.format()) throw_damaged("its FORMAT file is out of date");
  for (const Migration& step : steps) {
    if (step.from != stored_format(store)) continue;
    // The file goes first, so that no older release ever opens a store that it cannot read.
    if (folder.format() <= steps.back().from) folder.set_format(steps.back().from + 1);
    try {
      step.apply(store, threads, options);
      set_stored_format(store, step.from + 1);
      store.commit();
    } catch (...) {
      store.rollback();
      throw;
    }
    done.push_back(fmt::format("format {} to {}: {}", step.from, step.from + 1, step.summary));
  }
  if (!done.empty()) store.maintain();  // The old form is all garbage.
  return done;
}

}  // namespace varve
