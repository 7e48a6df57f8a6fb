#include "storage/ingest/load/loader.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "storage/base/assert.h"
#include "storage/ingest/formats/options.h"
#include "storage/ingest/stream/text_stream.h"
#include "storage/value/text.h"
#include "varve/error.h"

namespace varve {

Cell join_cells(const Record& record, std::span<const std::size_t> positions, bool is_text,
                std::string& scratch) {
  scratch.clear();
  std::optional<std::size_t> empty;
  for (const std::size_t position : positions) {
    const Cell& cell = record.cells[position];
    // Half of a value, such as a date whose time is lost, must not pass for the whole.
    if (cell.form >= Cell::Form::Blob) return cell;
    const std::string_view text = trim(cell.text);
    if (text.empty()) empty = position;
    if (!text.empty()) scratch.append(scratch.empty() ? "" : " ").append(text);
  }
  if (empty && !scratch.empty() && !is_text) {
    throw CellFault(fmt::format("field {} is empty, so {} is only part of the value", *empty + 1,
                                excerpt(scratch)));
  }
  return {scratch, Cell::Form::Bare};
}

Loader::Loader(const Input& input, const Schema& schema)
    : input_(input),
      schema_(schema),
      mapping_(schema, input.options),
      conventions_(input.options),
      row_(schema.width()),
      batch_{{}, Rows(schema.width())} {
  check_options(input.options);
  for (const ColumnSource& source : mapping_.sources) {
    const Type* type = schema.columns[source.column].type;
    targets_.push_back({CellReader(type, input.options, conventions_), schema.slot(source.column)});
    all_optional_ = all_optional_ && type->optional();
  }
  if (!input.options.rejects.empty()) rejects_.emplace(input);
}

void Loader::bind(const RecordReader& reader) {
  unit_ = reader.unit;
  conventions_.semicolons = reader.delimiter == ';';
  header_ = reader.delimiter != 0 ? reader.fields : std::vector<std::string>();
  const std::vector<FieldName> names = field_names(reader.fields);
  try {
    for (std::size_t i = 0; i < targets_.size(); ++i) {
      targets_[i].positions = locate(mapping_.sources[i], names);
    }
  } catch (const CellFault& fault) {
    throw Error(Error::Kind::Data, fmt::format("{}: {}", file_label(input_.file), fault.what()));
  }
}

void Loader::drain(RecordReader& reader, const IngestSink& sink) {
  for (Record record; reader.next(record);) {
    // The positions that bind() found are used unchecked.
    VARVE_ASSERT(!record.fault.empty() || record.cells.size() >= reader.fields.size());
    // A row of nulls is written as nothing but delimiters.
    if (record.blank && !all_optional_) continue;
    if (spool_) {
      spool_->write(record);
    } else {
      add(record, sink);
    }
    if (spool_ && survey(record)) replay(sink);
  }
  totals_.other_facts += std::exchange(reader.other_facts, 0);
}

inline Word Loader::read_cell(Target& target, const Record& record, Pool& pool) {
  if (target.positions.size() == 1)
    return target.reader.read(record.cells[target.positions[0]], pool);
  return target.reader.read(join_cells(record, target.positions, target.reader.is_text(), scratch_),
                            pool);
}

void Loader::add(const Record& record, const IngestSink& sink) {
  ++row_number_;
  if (!record.fault.empty()) return reject(record, {}, record.fault, sink);
  conventions_.line = record.line;
  for (Target& target : targets_) {
    try {
      row_[target.slot] = read_cell(target, record, batch_.pool);
    } catch (const CellFault& fault) {
      handle(fault, &target - targets_.data(), record, sink);
      // Bad rows leave their texts in the pool, too.
      if (batch_.pool.memory() >= sink.batch_bytes) hand_over(sink);
      return;
    }
  }
  if (mapping_.row_number)
    row_[schema_.slot(*mapping_.row_number)] = static_cast<Word>(row_number_);
  batch_.rows.append(row_.data());
  ++totals_.rows;
  batch_words_ += row_.size();
  if (batch_words_ * sizeof(Word) + batch_.pool.memory() >= sink.batch_bytes) hand_over(sink);
}

void Loader::handle(const CellFault& fault, std::size_t target, const Record& record,
                    const IngestSink& sink) {
  const std::string& column = mapping_.sources[target].name;
  if (fault.scope == CellFault::Scope::Undecided && !conventions_.closed) {
    VARVE_ASSERT(!spool_);  // Or the rows that wait there would be lost.
    --row_number_;
    spool_.emplace().write(record);
  } else if (repeats_header(record)) {
    --row_number_;
  } else if (fault.scope == CellFault::Scope::Row) {
    reject(record, column, fault.what(), sink);
  } else {
    fail(record, column, fault.what());
  }
}

/// As where files were joined end to end.
bool Loader::repeats_header(const Record& record) const {
  return !header_.empty() && std::ranges::equal(header_, record.cells, {}, trim,
                                                [](const Cell& cell) { return trim(cell.text); });
}

/// Returns whether the record narrowed the conventions.
bool Loader::survey(const Record& record) {
  if (!record.fault.empty()) return false;
  const auto known = [&] { return std::pair(conventions_.orders, conventions_.decimal); };
  const auto before = known();
  conventions_.line = record.line;
  conventions_.surveying = true;
  Pool pool;
  for (Target& target : targets_) {
    try {
      read_cell(target, record, pool);
    } catch (const CellFault&) {
      continue;  // It is reported when the row is read in earnest.
    }
  }
  conventions_.surveying = false;
  return known() != before;
}

void Loader::replay(const IngestSink& sink) {
  Spool waiting = *std::exchange(spool_, std::nullopt);
  waiting.rewind();
  for (Record record; waiting.read(record);) {
    if (spool_) {
      spool_->write(record);
    } else {
      add(record, sink);
    }
  }
}

void Loader::settle(const IngestSink& sink) {
  conventions_.closed = true;
  if (spool_) replay(sink);
  VARVE_ASSERT(!spool_);
  conventions_.closed = false;
}

void Loader::hand_over(const IngestSink& sink) {
  Batch full = std::exchange(batch_, Batch{{}, Rows(schema_.width())});
  const std::size_t rows = full.rows.size();
  const bool more = std::exchange(batch_words_, 0) * sizeof(Word) * 2 >= sink.batch_bytes;
  if (rows > 0) sink.accept(std::move(full));
  if (more) batch_.rows.reserve(rows);
}

IngestTotals Loader::flush(const IngestSink& sink) {
  batch_words_ = 0;
  hand_over(sink);
  return std::exchange(totals_, {});
}

void Loader::reject(const Record& record, std::string_view column, std::string_view reason,
                    const IngestSink& sink) {
  if (!skips_bad_rows(input_.options)) {
    fail(record, column, fmt::format("{} (--on-error skip leaves out bad rows)", reason));
  }
  ++totals_.skipped;
  if (!rejects_) return;
  const std::string place = column.empty() ? "" : fmt::format("column {}: ", column);
  rejects_->add(record.line, place + std::string(reason), record.raw, sink.progress);
}

void Loader::fail(const Record& record, std::string_view column, std::string_view reason) const {
  throw Error(Error::Kind::Data,
              fmt::format("{}, {} {}{}{}: {}", file_label(input_.file), unit_, record.line,
                          column.empty() ? "" : ", column ", column, reason));
}

}  // namespace varve
