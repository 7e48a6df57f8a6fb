#include "storage/store/format.h"

#include <fmt/format.h>

#include "storage/store/keys.h"
#include "varve/error.h"

namespace varve {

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

}  // namespace varve
