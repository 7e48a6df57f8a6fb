#include "migrations/migrations.h"

#include <fmt/format.h>

#include "storage/store/keys.h"
#include "varve/error.h"

namespace varve {

std::span<const Migration> migrations() {
  // Format 1 is the first. A new format adds its step here, from a file of its own, and a
  // database of that format to tests/fixtures.
  static const std::vector<Migration> kSteps;
  return kSteps;
}

int stored_format(const StoreView& store) {
  const std::optional<std::string> bytes = store.get(keys::kVersion);
  if (!bytes) throw_damaged("its format version is missing");
  std::string_view in = *bytes;
  return static_cast<int>(decode_int(in));
}

void set_stored_format(Store& store, int format) {
  std::string bytes;
  encode_int(format, bytes);
  store.put(std::string(keys::kVersion), std::move(bytes));
}

void refuse_newer(const Folder& folder, int known) {
  if (folder.format() <= known) return;
  throw Error(Error::Kind::Database,
              fmt::format("{} has format {}, but this release reads formats up to {}; it needs a "
                          "newer Varve",
                          folder.path().string(), folder.format(), known));
}

std::vector<std::string> migrate(Folder& folder, Store& store, std::span<const Migration> steps) {
  std::vector<std::string> done;
  if (stored_format(store) > folder.format()) throw_damaged("its FORMAT file is out of date");
  for (const Migration& step : steps) {
    if (step.from != stored_format(store)) continue;
    // The file goes first, so that no older release ever opens a store that it cannot read.
    if (folder.format() <= step.from) folder.set_format(step.from + 1);
    try {
      step.apply(store);
      set_stored_format(store, step.from + 1);
      store.commit();
    } catch (...) {
      store.rollback();
      throw;
    }
    done.push_back(fmt::format("format {} to {}: {}", step.from, step.from + 1, step.summary));
  }
  return done;
}

}  // namespace varve
