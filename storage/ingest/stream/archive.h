#pragma once

#include <functional>
#include <memory>
#include <string>
#include <string_view>

#include "storage/ingest/stream/buffer.h"

namespace varve {

/// Whether a file that begins so is compressed with bzip2, xz or lz4.
bool needs_libarchive(std::string_view start);
/// Undoes one of those. `packed` must outlive it, and be a whole file.
std::unique_ptr<ByteSource> expand(TextBuffer& packed, std::string label);

/// Gets the decompressed bytes of a file, which are of no use after the call, and its name for
/// messages.
using FileVisitor = std::function<void(std::unique_ptr<ByteSource>, const std::string& label)>;

/// Visits `source` or, if it is a zip or tar archive, each file in it whose name fits the wildcard
/// `members`, which may be empty. Throws Error::Kind::Data for what expands beyond all reason.
void for_each_file(std::unique_ptr<ByteSource> source, const std::string& label,
                   const std::string& members, const FileVisitor& visit);

}  // namespace varve
