#pragma once

#include <functional>
#include <memory>
#include <string>

#include "storage/ingest/stream/source.h"

namespace varve {

/// Gets the decompressed bytes of a file, which are of no use after the call, and its name for
/// messages.
using FileVisitor = std::function<void(std::unique_ptr<ByteSource>, const std::string& label)>;

/// Visits `source` or, if it is a zip or tar archive, each file in it whose name fits the wildcard
/// `members`, which may be empty. Throws DecodeFault for what is damaged, or expands too far.
void for_each_file(std::unique_ptr<ByteSource> source, const std::string& label,
                   const std::string& members, const FileVisitor& visit);

}  // namespace varve
