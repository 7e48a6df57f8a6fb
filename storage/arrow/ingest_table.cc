#include <algorithm>
#include <set>

#include "storage/arrow/direct_column.h"
#include "storage/arrow/table_records.h"
#include "storage/arrow/tables.h"
#include "storage/ingest/load/loader.h"

namespace varve {
namespace {

/// Whether `wanted` may name the field or, if that is a struct, something within it.
bool may_hold(const FieldName& field, const FieldName& wanted) {
  return field.fit(wanted) != Fit::None || wanted.exact.starts_with(field.exact + '.') ||
         wanted.spelled.starts_with(field.spelled + '_');
}

/// The fields that a column reads. Where it finds none, those that it may find its own within.
std::vector<std::size_t> fields_for(const ColumnSource& source, std::span<const FieldName> names) {
  try {
    return locate(source, names);
  } catch (const CellFault&) {
    std::vector<std::size_t> positions;
    for (std::size_t i = 0; i < names.size(); ++i) {
      const auto holds = [&](const FieldName& wanted) { return may_hold(names[i], wanted); };
      if (holds(source.field) || std::ranges::any_of(source.parts, holds)) positions.push_back(i);
    }
    return positions;
  }
}

/// None if the table surely lacks one.
std::vector<std::string> needed_fields(const Mapping& mapping,
                                       const std::vector<std::string>& fields) {
  const std::vector<FieldName> names = field_names(fields);
  std::set<std::size_t> positions;
  for (const ColumnSource& source : mapping.sources) {
    const std::vector<std::size_t> some = fields_for(source, names);
    if (some.empty()) return {};
    positions.insert(some.begin(), some.end());
  }
  for (std::size_t position = 0; mapping.copy && position < fields.size(); ++position) {
    if (fields[position] == mapping.copy->name) positions.insert(position);
  }
  std::vector<std::string> needed;
  for (const std::size_t position : positions) {
    if (FieldName(fields[position]).spelled.empty()) return fields;  // It goes by its position.
    needed.push_back(fields[position]);
  }
  return needed.empty() ? fields : needed;
}

/// Throws for a column that has no field, and lists even the fields that were not chosen.
void require_fields(const Mapping& mapping, const TableStream& stream) {
  std::vector<std::string> all = stream.names();
  std::ranges::move(stream.names_left_out(), std::back_inserter(all));
  const std::vector<FieldName> names = field_names(all);
  try {
    for (const ColumnSource& source : mapping.sources) locate(source, names);
  } catch (const CellFault& fault) {
    stream.fail(fault.what());
  }
}

class TableLoad {
 public:
  TableLoad(const Input& input, const Schema& schema, const IngestSink& sink)
      : sink_(sink),
        loader_(input, schema),
        stream_(input, [this](const auto& all) { return needed_fields(loader_.mapping(), all); }),
        records_(stream_, input.options),
        batch_{{}, Rows(schema.width())},
        timed_(schema.timed) {
    require_fields(loader_.mapping(), stream_);
    loader_.bind(records_, file_label(input.file));
    const Mapping& mapping = loader_.mapping();
    const std::vector<FieldName> names = field_names(records_.fields);
    for (const ColumnSource& source : mapping.sources) {
      const Type* type = schema.columns[source.column].type;
      const std::vector<std::size_t> positions = locate(source, names);
      for (const std::size_t at : positions)
        records_.use(at, positions.size() == 1 ? type : nullptr);
      const TableStream::Column& column = stream_.columns()[positions[0]];
      if (positions.size() == 1 && column.path.size() == 1 &&
          DirectColumn::serves(*column.field, type, input.options)) {
        direct_.emplace_back(column.path[0].second, type, schema.slot(source.column));
      }
    }
    if (mapping.copy) read_copy_column(input, schema);
    if (direct_.size() + (blank_slot_ ? 1 : 0) < schema.columns.size()) direct_.clear();
  }

  IngestTotals run() {
    while (stream_.next()) {
      for (DirectColumn& column : direct_) column.forget();
      for (std::int64_t first = 0; first < stream_.rows(); first += kGroup) {
        if (sink_.progress) sink_.progress(stream_.rows_before() + first, stream_.total_rows());
        read_group(first, std::min(kGroup, stream_.rows() - first));
      }
    }
    hand_over();
    loader_.settle(sink_);
    IngestTotals totals = loader_.flush(sink_);
    totals.rows += direct_rows_;
    if (sink_.end_file) sink_.end_file(file_label(loader_.input().file));
    return totals;
  }

 private:
  /// Its rows stay in the cache from the first column to the last.
  static constexpr std::int64_t kGroup = 1024;

  /// Only a field of integers can hold the numbers of an export.
  void read_copy_column(const Input& input, const Schema& schema) {
    const ColumnSource& copy = loader_.mapping().copy.value();
    const std::optional<std::size_t> position = loader_.rows().copy_position();
    const TableStream::Column* column = position ? &stream_.columns()[*position] : nullptr;
    if (column == nullptr || column->field->decoded().form != ArrowField::Form::Int) {
      blank_slot_ = schema.slot(copy.column);
      return;
    }
    records_.use(position.value(), copy.type);
    if (column->path.size() == 1 && DirectColumn::serves(*column->field, copy.type, input.options))
      direct_.emplace_back(column->path[0].second, copy.type, schema.slot(copy.column));
  }

  void read_group(std::int64_t first, std::int64_t count) {
    const ArrowItem row = stream_.row(first);
    const bool is_direct =
        !direct_.empty() && (row.array->null_count == 0 || !row.array->buffers[0]);
    left_.assign(count, is_direct ? 0 : 1);
    if (is_direct) read_directly(row);
    if (std::memchr(left_.data(), 1, count) == nullptr) return;
    selected_.clear();
    for (std::int64_t i = 0; i < count; ++i) {
      if (left_[i] != 0) selected_.push_back(first + i);
    }
    records_.select(selected_);
    loader_.drain(records_, sink_);
  }

  void read_directly(const ArrowItem& first) {
    Rows& rows = batch_.rows;
    const std::size_t begin = rows.size();
    rows.resize_for_overwrite(begin + left_.size());
    for (std::size_t i = 0; !timed_ && i < left_.size(); ++i) rows[begin + i][0] = 0;
    for (std::size_t i = 0; blank_slot_ && i < left_.size(); ++i) rows[begin + i][*blank_slot_] = 0;
    for (DirectColumn& column : direct_) column.read(first, batch_, left_);
    for (std::size_t i = 0; i < left_.size(); ++i) {
      if (left_[i] == 0 && rows[begin + i][0] < sink_.begins) left_[i] = 1;
    }
    std::size_t kept = std::ranges::find(left_, 1) - left_.begin();
    for (std::size_t i = kept; i < left_.size(); ++i) {
      if (left_[i] == 0) std::copy_n(rows[begin + i], rows.width(), rows[begin + kept++]);
    }
    rows.resize(begin + kept);
    if (rows.size() * rows.width() * sizeof(Word) + batch_.pool.memory() < sink_.batch_bytes)
      return;
    // The next batch will be much like this one.
    const std::size_t size = hand_over();
    batch_.rows.reserve(size + kGroup);
  }

  /// Returns the number of rows.
  std::size_t hand_over() {
    const std::size_t size = batch_.rows.size();
    direct_rows_ += size;
    if (size > 0) sink_.accept(std::exchange(batch_, Batch{{}, Rows(batch_.rows.width())}));
    for (DirectColumn& column : direct_) column.forget();
    return size;
  }

  const IngestSink& sink_;
  Loader loader_;
  TableStream stream_;
  TableRecords records_;
  std::vector<DirectColumn> direct_;  // One for each column, or none.
  Batch batch_;
  bool timed_;
  std::optional<std::size_t> blank_slot_;  // Of a `copy` column for which the table has no numbers.
  std::uint64_t direct_rows_ = 0;
  std::vector<char> left_;  // For each row of the group, whether it goes the long way.
  std::vector<std::int64_t> selected_;
};

}  // namespace

IngestTotals ingest_table(const Input& input, const Schema& schema, const IngestSink& sink) {
  return TableLoad(input, schema, sink).run();
}

}  // namespace varve
