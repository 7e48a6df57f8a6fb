#pragma once

#include <memory>
#include <string>
#include <vector>

#include "storage/ingest/load/row_reader.h"
#include "storage/ingest/stream/text_stream.h"

namespace varve {

/// The reading of one block before the text above it has been read, by forks of the file's readers.
///
/// It assumes that the block begins with a record, and that the rows in between change nothing that
/// those readers know. It gives up on whatever needs the whole file: an error, a row that must
/// wait, a row that settles something.
struct Speculation {
  struct BadRow {
    std::uint64_t line;  ///< Counts from 1 within the block.
    std::string raw;
    RowFault fault;
  };

  /// `block` must be left alone while this lasts.
  Speculation(const TextBuffer& block, const TextStream& file_text, const RecordReader& file_reader,
              const RowReader& file_rows, std::size_t width);

  /// On any thread. Returns false if it gives up, as it also does beyond `most_bytes` of results.
  bool run(const InputOptions& options, std::size_t most_bytes);
  /// Whether the assumptions were right, now that the file's readers have come to the block.
  bool fits(const TextStream& file_text, const RecordReader& file_reader,
            const RowReader& file_rows) const;

  TextStream text;
  std::unique_ptr<RecordReader> reader;
  RowReader rows;
  const std::uint64_t revision;  ///< Of both readers, when they were forked.

  BatchBuilder batch;
  std::uint64_t skipped = 0;
  std::vector<BadRow> bad_rows;  ///< Those skipped, if they are kept.
};

}  // namespace varve
