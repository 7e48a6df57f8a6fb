#include "storage/ingest/load/row_reader.h"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <utility>

#include "storage/base/assert.h"
#include "storage/ingest/formats/options.h"
#include "storage/ingest/stream/text_stream.h"
#include "storage/value/print.h"
#include "storage/value/text.h"
#include "varve/error.h"
#include "varve/value.h"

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

RowReader::RowReader(const Schema& schema, const Mapping& mapping, const InputOptions& options)
    : mapping_(mapping), conventions_(options) {
  check_options(options);
  for (const ColumnSource& source : mapping.sources) {
    const Type* type = schema.columns[source.column].type;
    targets_.push_back({CellReader(type, options, conventions_), schema.slot(source.column)});
    all_optional_ = all_optional_ && type->optional();
  }
  if (schema.timed) time_type_ = schema.columns[0].type;
  if (mapping.row_number) number_slot_ = schema.slot(*mapping.row_number);
  if (mapping.copy) copy_slot_ = schema.slot(mapping.copy->column);
  if (schema.timed && schema.columns[0].type->kind == Kind::Time) {
    max_ahead_ = options.max_ahead.value_or(std::chrono::days(1));
  } else if (schema.timed && options.max_ahead) {
    throw Error(Error::Kind::Usage, "--max-ahead needs a program with `time timestamp.`");
  }
}

RowReader::RowReader(const RowReader& other)
    : mapping_(other.mapping_),
      conventions_(other.conventions_),
      number_slot_(other.number_slot_),
      copy_slot_(other.copy_slot_),
      copy_position_(other.copy_position_),
      max_ahead_(other.max_ahead_),
      is_live_(other.is_live_),
      time_type_(other.time_type_),
      begins_(other.begins_),
      all_optional_(other.all_optional_),
      fields_(other.fields_),
      header_(other.header_) {
  for (const Target& target : other.targets_) {
    targets_.push_back({CellReader(target.reader, conventions_), target.slot, target.positions});
  }
}

void RowReader::join(const RowReader& fork, Rows& rows) {
  VARVE_ASSERT(fork.revision() == revision());
  if (number_slot_) {
    for (std::size_t i = 0, count = rows.size(); i < count; ++i) rows[i][*number_slot_] += number_;
  }
  number_ += fork.number_;
}

void RowReader::bind(const RecordReader& reader) {
  conventions_.semicolons = reader.delimiter == ';';
  fields_ = reader.fields.size();
  header_ = reader.delimiter != 0 ? reader.fields : std::vector<std::string>();
  const std::vector<FieldName> names = field_names(reader.fields);
  for (std::size_t i = 0; i < targets_.size(); ++i) {
    targets_[i].positions = locate(mapping_.sources[i], names);
  }
  copy_position_.reset();
  if (!mapping_.copy) return;
  const std::size_t position =
      std::ranges::find(reader.fields, mapping_.copy->name) - reader.fields.begin();
  const auto reads_it = [&](const Target& target) {
    return std::ranges::count(target.positions, position) > 0;
  };
  if (position < fields_ && std::ranges::none_of(targets_, reads_it)) copy_position_ = position;
}

/// 0 unless the record has a number there as Varve writes one. See Repeats::Number.
[[gnu::noinline]] Word RowReader::stated_copy(const Record& record) const {
  if (!copy_position_) return 0;
  const std::string_view text = record.cells[*copy_position_].text;
  Word number = 0;
  return std::from_chars(text.begin(), text.end(), number).ptr == text.end() ? number : 0;
}

void RowReader::go_on_from(const Years::Day& last) {
  for (Target& target : targets_) target.reader.times().years().go_on_from(last);
}

const Years* RowReader::years() {
  for (Target& target : targets_) {
    if (const Years& years = target.reader.times().years(); years.first().month != 0) return &years;
  }
  return nullptr;
}

std::vector<Word> RowReader::memory() {
  std::vector<Word> memory = {static_cast<Word>(number_), conventions_.orders,
                              conventions_.decimal};
  for (Target& target : targets_) {
    if (target.reader.is_time())
      std::ranges::copy(target.reader.times().memory(), std::back_inserter(memory));
  }
  return memory;
}

void RowReader::recall(const std::vector<Word>& memory, const InputOptions& options) {
  if (memory.size() < 3) return;
  number_ = memory[0];
  if (options.date_order.empty()) conventions_.orders = memory[1];
  if (options.decimal.empty()) conventions_.decimal = static_cast<char>(memory[2]);
  std::span rest = std::span(memory).subspan(3);
  for (Target& target : targets_) {
    TimeReader::Memory part;
    if (!target.reader.is_time() || rest.size() < part.size()) continue;
    std::ranges::copy(rest.first(part.size()), part.begin());
    target.reader.times().recall(part);
    rest = rest.subspan(part.size());
  }
}

Word RowReader::read_cell(Target& target, const Record& record, Pool& pool) {
  if (target.positions.size() == 1)
    return target.reader.read(record.cells[target.positions[0]], pool);
  return target.reader.read(join_cells(record, target.positions, target.reader.is_text(), scratch_),
                            pool);
}

/// False if the cell needs read_slowly(). Its slot may then hold anything.
inline bool RowReader::read_quickly(Target& target, const Record& record, BatchBuilder& batch) {
  if (!record.padded || target.positions.size() != 1) return false;
  const Cell& cell = record.cells[target.positions[0]];
  if (!target.reader.is_plain(cell)) {
    batch.row()[target.slot] = kNull;
    return target.reader.is_plain_null(cell);
  }
  if (!target.reader.is_text()) {
    Word value = 0;
    const bool done = target.reader.read_quickly(cell, batch.pool(), value);
    batch.row()[target.slot] = value;
    return done;
  }
  batch.set_text(target.slot, cell.text);
  return true;
}

[[gnu::noinline]] std::optional<RowFault> RowReader::read_slowly(Target& target,
                                                                 const Record& record,
                                                                 BatchBuilder& batch) {
  try {
    batch.row()[target.slot] = read_cell(target, record, batch.pool());
    return std::nullopt;
  } catch (const CellFault& fault) {
    batch.drop_row();
    return describe(fault, target, record);
  }
}

[[gnu::noinline]] std::string describe_forgotten(const Type* type, Word time, Word begins) {
  return fmt::format("the time {} is forgotten: history begins at {}", print_value(type, time),
                     print_value(type, begins));
}

[[gnu::noinline]] std::optional<RowFault> RowReader::refuse_if_ahead(BatchBuilder& batch) const {
  const Timestamp time{Duration(batch.row()[0])};
  const Timestamp present = std::chrono::floor<Duration>(std::chrono::system_clock::now());
  if (time - present <= max_ahead_.value()) return std::nullopt;
  batch.drop_row();
  return RowFault{.reason = fmt::format("{} lies further in the future than --max-ahead allows",
                                        to_string(Value(time)))};
}

[[gnu::flatten]] std::optional<RowFault> RowReader::read(const Record& record,
                                                         BatchBuilder& batch) {
  ++number_;
  if (!record.fault.empty())
    return RowFault{record.fatal ? RowFault::Kind::Fatal : RowFault::Kind::Bad, {}, record.fault};
  VARVE_ASSERT(record.cells.size() >= fields_);  // The positions are used unchecked.
  conventions_.line = record.line;
  for (Target& target : targets_) {
    if (read_quickly(target, record, batch)) [[likely]]
      continue;
    if (std::optional<RowFault> fault = read_slowly(target, record, batch)) return fault;
  }
  if (max_ahead_ && is_live_) [[unlikely]] {
    if (std::optional<RowFault> fault = refuse_if_ahead(batch)) return fault;
  }
  if (number_slot_) batch.row()[*number_slot_] = static_cast<Word>(number_);
  if (const Word time = batch.row()[0]; time < begins_) [[unlikely]] {
    batch.drop_row();
    return RowFault{.reason = describe_forgotten(time_type_, time, begins_)};
  }
  if (copy_slot_) batch.row()[*copy_slot_] = stated_copy(record);
  batch.keep_row();
  return std::nullopt;
}

RowFault RowReader::describe(const CellFault& fault, const Target& target, const Record& record) {
  using enum RowFault::Kind;
  RowFault::Kind kind = fault.scope == CellFault::Scope::Row ? Bad : Fatal;
  if (repeats_header(record)) kind = Header;
  if (fault.scope == CellFault::Scope::Undecided && !conventions_.closed) kind = Undecided;
  // A header has no number, and a row that waits gets its own when it is read again.
  if (kind == Header || kind == Undecided) --number_;
  return {kind, mapping_.sources[&target - targets_.data()].name, fault.what()};
}

bool RowReader::repeats_header(const Record& record) const {
  return !header_.empty() && std::ranges::equal(header_, record.cells, {}, trim,
                                                [](const Cell& cell) { return trim(cell.text); });
}

bool RowReader::survey(const Record& record) {
  if (!record.fault.empty()) return false;
  VARVE_ASSERT(record.cells.size() >= fields_);
  const std::uint64_t before = conventions_.narrowings;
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
  return conventions_.narrowings != before;
}

}  // namespace varve
