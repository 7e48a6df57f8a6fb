#include "storage/ingest/load/speculation.h"

#include <utility>

#include "storage/ingest/formats/options.h"
#include "varve/error.h"

namespace varve {
namespace {

/// Both only ever grow, so the sum changes whenever either does.
std::uint64_t revision_of(const RecordReader& reader, const RowReader& rows) {
  return reader.revision + rows.revision();
}

}  // namespace

Speculation::Speculation(const TextBuffer& block, const TextStream& file_text,
                         const RecordReader& file_reader, const RowReader& file_rows,
                         std::size_t width)
    : text(file_text.fork(block)),
      reader(file_reader.fork(text)),
      rows(file_rows.fork()),
      revision(revision_of(file_reader, file_rows)),
      batch(width) {}

bool Speculation::run(const InputOptions& options, std::size_t most_bytes) {
  std::size_t bad_bytes = 0;
  try {
    text.inspect();
    for (Record record; reader->next(record);) {
      if (rows.ignores(record)) continue;
      std::optional<RowFault> fault = rows.read(record, batch);
      if (revision_of(*reader, rows) != revision) return false;
      if (batch.bytes() + bad_bytes > most_bytes) return false;
      if (!fault || fault->kind == RowFault::Kind::Header) continue;
      if (fault->kind != RowFault::Kind::Bad || !skips_bad_rows(options)) return false;
      ++skipped;
      if (!keeps_bad_rows(options)) continue;
      bad_bytes += sizeof(BadRow) + record.raw.size() + fault->reason.size();
      bad_rows.push_back({record.line, std::string(record.raw), std::move(*fault)});
    }
  } catch (const Error&) {
    return false;  // Reading the block in its turn throws again, with the right line.
  }
  // What is left is a record that goes on in the next block.
  return text.data().empty();
}

bool Speculation::fits(const TextStream& file_text, const RecordReader& file_reader,
                       const RowReader& file_rows) const {
  return file_text.data().empty() && revision_of(file_reader, file_rows) == revision;
}

}  // namespace varve
