#include "storage/ingest/load/loader.h"

#include <fmt/format.h>

#include <utility>

#include "storage/base/assert.h"
#include "storage/ingest/formats/options.h"
#include "varve/error.h"

namespace varve {

Loader::Loader(const Input& input, const Schema& schema)
    : input_(input),
      schema_(schema),
      mapping_(schema, input.options),
      rows_(schema, mapping_, input.options),
      batch_(schema.width()) {
  if (!input.options.rejects.empty()) rejects_.emplace(input);
}

void Loader::bind(const RecordReader& reader) {
  unit_ = reader.unit;
  try {
    rows_.bind(reader);
  } catch (const CellFault& fault) {
    throw Error(Error::Kind::Data, fmt::format("{}: {}", file_label(input_.file), fault.what()));
  }
}

inline void Loader::add(const Record& record, const IngestSink& sink) {
  if (spool_) return spool_->write(record);
  if (const std::optional<RowFault> fault = rows_.read(record, batch_))
    handle(*fault, record, sink);
  if (batch_.bytes() < sink.batch_bytes) return;
  // The next batch will be much like this one.
  batch_.reserve(hand_over(batch_.take(), sink) * 9 / 8);
}

void Loader::drain(RecordReader& reader, const IngestSink& sink) {
  for (Record record; reader.next(record);) {
    if (rows_.ignores(record)) continue;
    add(record, sink);
    if (spool_ && rows_.survey(record)) replay(sink);
  }
  totals_.other_facts += std::exchange(reader.other_facts, 0);
}

std::size_t Loader::adopt(Speculation& block, std::uint64_t first_line, const IngestSink& sink) {
  VARVE_ASSERT(!spool_);
  hand_over(batch_.take(), sink);
  totals_.skipped += block.skipped;
  for (const Speculation::BadRow& bad : block.bad_rows) {
    keep_aside({.raw = bad.raw, .line = first_line + bad.line - 1}, bad.fault.column,
               bad.fault.reason, sink);
  }
  Batch batch = block.batch.take();
  rows_.join(block.rows, batch.rows);
  return hand_over(std::move(batch), sink);
}

void Loader::handle(const RowFault& fault, const Record& record, const IngestSink& sink) {
  switch (fault.kind) {
    case RowFault::Kind::Header: return;
    case RowFault::Kind::Bad: return reject(record, fault.column, fault.reason, sink);
    case RowFault::Kind::Undecided: return spool_.emplace().write(record);
    case RowFault::Kind::Fatal: fail(record, fault.column, fault.reason);
  }
}

void Loader::replay(const IngestSink& sink) {
  Spool waiting = *std::exchange(spool_, std::nullopt);
  waiting.rewind();
  for (Record record; waiting.read(record);) add(record, sink);
}

void Loader::settle(const IngestSink& sink) {
  rows_.set_closed(true);
  if (spool_) replay(sink);
  VARVE_ASSERT(!spool_);
  rows_.set_closed(false);
}

/// Returns the number of rows.
std::size_t Loader::hand_over(Batch batch, const IngestSink& sink) {
  const std::size_t rows = batch.rows.size();
  totals_.rows += rows;
  if (rows > 0) sink.accept(std::move(batch));
  return rows;
}

IngestTotals Loader::flush(const IngestSink& sink) {
  hand_over(batch_.take(), sink);
  return std::exchange(totals_, {});
}

void Loader::reject(const Record& record, std::string_view column, std::string_view reason,
                    const IngestSink& sink) {
  if (!skips_bad_rows(input_.options)) {
    fail(record, column, fmt::format("{} (--on-error skip leaves out bad rows)", reason));
  }
  ++totals_.skipped;
  if (rejects_) keep_aside(record, column, reason, sink);
}

void Loader::keep_aside(const Record& record, std::string_view column, std::string_view reason,
                        const IngestSink& sink) {
  const std::string place = column.empty() ? "" : fmt::format("column {}: ", column);
  rejects_->add(record.line, place + std::string(reason), record.raw, sink.progress);
}

void Loader::fail(const Record& record, std::string_view column, std::string_view reason) const {
  throw Error(Error::Kind::Data,
              fmt::format("{}, {} {}{}{}: {}", file_label(input_.file), unit_, record.line,
                          column.empty() ? "" : ", column ", column, reason));
}

}  // namespace varve
