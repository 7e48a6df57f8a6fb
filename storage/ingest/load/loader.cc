#include "storage/ingest/load/loader.h"

#include <fmt/format.h>

#include <utility>

#include "storage/base/assert.h"
#include "storage/ingest/formats/options.h"
#include "varve/error.h"

namespace varve {

Loader::Loader(const Input& input, const Schema& schema, std::shared_ptr<Rejects> rejects)
    : input_(input),
      schema_(schema),
      mapping_(schema, input.options),
      rows_(schema, mapping_, input.options),
      rejects_(std::move(rejects)),
      batch_(schema.width()) {
  if (!rejects_ && !input.options.rejects.empty()) rejects_ = std::make_shared<Rejects>(input);
}

std::vector<std::string> Loader::unmatched(const RecordReader& reader) const {
  std::vector<std::string> warnings;
  for (const std::string& warning : reader.unmatched())
    warnings.push_back(fmt::format("{}: {}", label_, warning));
  return warnings;
}

void Loader::take_remarks(std::vector<Remark>& remarks) {
  for (const Remark& remark : std::exchange(remarks, {})) {
    totals_.warnings.push_back(
        fmt::format("{}, {} {}: {}", label_, unit_, remark.line, remark.text));
  }
}

void Loader::bind(const RecordReader& reader, std::string label) {
  label_ = std::move(label);
  unit_ = reader.unit;
  try {
    rows_.bind(reader);
  } catch (const CellFault& fault) {
    throw Error(Error::Kind::Data, fmt::format("{}: {}", label_, fault.what()));
  }
}

void Loader::apply_screen(const Record& record, const IngestSink& sink) {
  const std::string reason = screen(batch_.last_row());
  if (reason.empty()) return;
  batch_.drop_last_row();
  reject(record, {}, reason, sink);
}

inline void Loader::add(const Record& record, const IngestSink& sink) {
  if (spool_) return spool_->write(record);
  if (const std::optional<RowFault> fault = rows_.read(record, batch_)) {
    handle(*fault, record, sink);
  } else {
    is_proven_ = true;
    if (screen) [[unlikely]]
      apply_screen(record, sink);
  }
  if (batch_.bytes() < sink.batch_bytes) return;
  // The next batch will be much like this one.
  batch_.reserve(hand_over(batch_.take(), sink) * 9 / 8);
}

void Loader::drain(RecordReader& reader, const IngestSink& sink) {
  rows_.refuse_before(sink.begins);
  for (Record record; reader.next(record);) {
    if (rows_.ignores(record)) continue;
    add(record, sink);
    if (!reader.remarks.empty()) [[unlikely]]
      take_remarks(reader.remarks);
    if (spool_ && rows_.survey(record)) replay(sink);
  }
  take_remarks(reader.remarks);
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
    case RowFault::Kind::Fatal:
      if (is_lenient()) return reject(record, fault.column, fault.reason, sink);
      fail(record, fault.column, fault.reason);
  }
}

void Loader::replay(const IngestSink& sink) {
  Spool waiting = *std::exchange(spool_, std::nullopt);
  waiting.rewind();
  for (Record record; waiting.read(record);) add(record, sink);
}

void Loader::settle(const IngestSink& sink) {
  rows_.conventions().closed = true;
  if (spool_) replay(sink);
  VARVE_ASSERT(!spool_);
  rows_.conventions().closed = false;
  take_remarks(rows_.conventions().remarks);
  rows_.conventions().remarked = 0;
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
    const bool is_coloured = record.raw.find("\x1b[") != std::string_view::npos;
    fail(
        record, column,
        fmt::format("{}{} ({})", reason,
                    is_coloured ? ". The line has colour codes, which --strip-colours removes" : "",
                    rows_.is_live() ? "by default a bad row is kept in varve_rejects"
                                    : "--on-error skip leaves out bad rows"));
  }
  ++totals_.skipped;
  if (keeps_bad_rows(input_.options)) keep_aside(record, column, reason, sink);
}

void Loader::keep_aside(const Record& record, std::string_view column, std::string_view reason,
                        const IngestSink& sink) {
  const std::string place = column.empty() ? "" : fmt::format("column {}: ", column);
  const std::string_view text = record.raw.substr(0, record.raw.find_last_not_of("\r\n") + 1);
  keep_rejected({label_, record.line, place + std::string(reason), std::string(text)},
                input_.options, rejects_.get(), sink);
}

void Loader::fail(const Record& record, std::string_view column, std::string_view reason) const {
  throw Error(Error::Kind::Data, fmt::format("{}, {} {}{}{}: {}", label_, unit_, record.line,
                                             column.empty() ? "" : ", column ", column, reason));
}

}  // namespace varve
