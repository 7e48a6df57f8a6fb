#pragma once

#include <string>

#include "storage/ingest/stream/source.h"

namespace varve {

/// Throws DecodeFault unless the files that a zip's directory lists, and then that directory, make
/// up all of `zip`, which must have a size(). libarchive reads what the last directory lists, and
/// takes no notice of the rest.
void check_zip_layout(ByteSource& zip, const std::string& label);

}  // namespace varve
