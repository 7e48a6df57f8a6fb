#pragma once

#include "storage/store/store.h"

namespace varve {

/// The version of all that is stored. docs/storage-format.md says how to change it.
inline constexpr int kFormat = 4;

int stored_format(const StoreView& store);
void set_stored_format(Store& store, int format);

/// Throws, having read only the FORMAT file, if the database is newer than `known`.
void refuse_newer(const Folder& folder, int known = kFormat);

}  // namespace varve
