#pragma once

#include <sys/stat.h>

#include <cstdint>
#include <string>
#include <string_view>

#include "storage/ingest/load/ingest.h"
#include "storage/ingest/stream/source.h"
#include "varve/input.h"

namespace varve {

/// Appends to the file of --rejects, which other inputs may be appending to as well.
class Rejects {
 public:
  /// Refuses a file that is the input, or that holds anything but rejected rows.
  explicit Rejects(const Input& input);

  void clear();
  bool is(const struct stat& file) const;
  /// `waiting` is called while a pipe is full, and may cancel by throwing.
  void add(const RejectedRow& row, const ReadProgress& waiting);

 private:
  void append(std::string_view text, const ReadProgress& waiting);

  std::string path_;
  InputFile file_;
};

/// Puts the row wherever the options ask for. `file` is null unless they name one.
void keep_rejected(const RejectedRow& row, const InputOptions& options, Rejects* file,
                   const IngestSink& sink);

}  // namespace varve
