#include "query/arrow/batches.h"

#include <fmt/format.h>

#include <algorithm>
#include <cerrno>

#include "query/format/cell.h"
#include "storage/value/text.h"
#include "varve/error.h"

namespace varve {
namespace {

struct ExportedStream {
  Batches batches;
  std::string error;

  static ExportedStream& of(ArrowArrayStream* stream) {
    return *static_cast<ExportedStream*>(stream->private_data);
  }

  /// No exception may cross the C interface.
  template <typename Work>
  int attempt(Work work) noexcept {
    try {
      work(batches);
      return 0;
    } catch (const Error& failure) {
      error = failure.what();
      return failure.kind() == Error::Kind::Interrupted ? EINTR : EIO;
    } catch (const std::exception& failure) {
      error = failure.what();
      return EIO;
    }
  }
};

}  // namespace

Batches::State::State(RowSupply rows, const BatchOptions& options)
    : supply(std::move(rows)), options(options), settled(supply.next_row != nullptr) {
  if (options.rows == 0) throw Error(Error::Kind::Usage, "a batch needs at least one row");
  supply.types.resize(supply.result.columns.size());
  supply.shapes.resize(supply.result.columns.size());
  ended = supply.result.columns.empty();
}

void Batches::State::widen(Columns& columns, std::size_t column, const ColumnShape& shape) {
  supply.shapes[column] = shape;
  for (Columns& earlier : ready) earlier[column] = earlier[column].widened(shape);
  if (!columns.empty()) columns[column] = columns[column].widened(shape);
}

bool Batches::State::read_row(Columns& columns) {
  if (supply.next_row) {
    const Word* row = supply.next_row();
    for (std::size_t i = 0; row != nullptr && i < supply.slots.size(); ++i)
      columns[i].append(supply.types[i], row[supply.slots[i]]);
    return row != nullptr;
  }
  if (!supply.result.next(values)) return false;
  for (std::size_t i = 0; i < columns.size(); ++i) {
    if (!columns[i].accepts(values[i])) {
      if (settled) {
        throw Error(Error::Kind::Query,
                    fmt::format("row {}, column {}: {} is not of the type of the rows before it; "
                                "give the column one type with CAST(... AS REAL) or AS TEXT",
                                rows + 1, excerpt(supply.result.columns[i]),
                                excerpt(to_string(values[i]))));
      }
      widen(columns, i, common_shape(supply.shapes[i], shape_for(values[i])));
    }
    columns[i].append(values[i]);
  }
  return true;
}

std::size_t Batches::State::read_batch() {
  constexpr std::size_t kMostBytes = 64 << 20;
  if (failure) std::rethrow_exception(failure);
  Columns columns(supply.shapes.begin(), supply.shapes.end());
  // After one full batch, another is likely.
  for (ColumnBuilder& column : columns) column.reserve(std::min(rows, options.rows));
  const auto is_heavy = [&] {
    std::size_t bytes = 0;
    for (const ColumnBuilder& column : columns) bytes += column.bytes();
    return bytes >= kMostBytes;
  };
  std::size_t count = 0;
  try {
    while (!ended && count < options.rows && (count % 256 != 0 || !is_heavy())) {
      ended = !read_row(columns);
      count += ended ? 0 : 1;
      rows += ended ? 0 : 1;
    }
  } catch (...) {
    failure = std::current_exception();
    throw;
  }
  if (count > 0) ready.push_back(std::move(columns));
  return count;
}

void Batches::State::settle() {
  if (settled) return;
  while (rows < options.typing_rows && read_batch() > 0) continue;
  settled = true;
  Columns none;
  for (std::size_t i = 0; !ended && i < supply.shapes.size(); ++i) {
    if (supply.shapes[i].form == ColumnShape::Form::Null) widen(none, i, {ColumnShape::Form::Text});
  }
}

Batches::Batches(Result result, const BatchOptions& options)
    : state_(std::make_unique<State>(RowSupply{std::move(result)}, options)) {}
Batches::Batches(Batches&&) noexcept = default;
Batches& Batches::operator=(Batches&&) noexcept = default;
Batches::~Batches() = default;

const std::vector<std::string>& Batches::columns() const { return state_->supply.result.columns; }
const std::vector<std::string>& Batches::predicates() const { return state_->supply.predicates; }
bool Batches::reads_system_table() const { return state_->supply.reads_system_table; }

std::vector<std::string> Batches::types() const { return type_names(state_->supply); }

std::vector<std::string> type_names(const RowSupply& supply) {
  using enum ColumnShape::Form;
  std::vector<std::string> names;
  for (std::size_t i = 0; i < supply.types.size(); ++i) {
    const ColumnShape::Form form = supply.shapes[i].form;
    names.push_back(supply.types[i] != nullptr ? supply.types[i]->name
                    : form == Time             ? "time"
                    : form == LocalTime        ? "local_time"
                    : form == Date             ? "date"
                    : form == Text             ? "text"
                                               : "");
  }
  return names;
}

std::vector<std::string> Batches::warnings() const { return state_->supply.result.warnings; }

void Batches::schema(ArrowSchema* out) {
  state_->settle();
  export_schema(distinct_names(columns(), false), state_->supply.shapes, out);
}

bool Batches::next(ArrowArray* out) {
  state_->settle();
  if (state_->ready.empty() && state_->read_batch() == 0) return false;
  State::Columns columns = std::move(state_->ready.front());
  state_->ready.pop_front();
  const std::size_t rows = columns[0].size();
  ColumnBuilder::export_batch(std::move(columns), rows, out);
  return true;
}

void Batches::export_to(ArrowArrayStream* out) && {
  out->private_data = new ExportedStream{std::move(*this)};
  out->get_schema = [](ArrowArrayStream* self, ArrowSchema* schema) {
    return ExportedStream::of(self).attempt([&](Batches& batches) { batches.schema(schema); });
  };
  out->get_next = [](ArrowArrayStream* self, ArrowArray* array) {
    array->release = nullptr;  // Which marks the end.
    return ExportedStream::of(self).attempt([&](Batches& batches) { batches.next(array); });
  };
  out->get_last_error = [](ArrowArrayStream* self) {
    return ExportedStream::of(self).error.c_str();
  };
  out->release = [](ArrowArrayStream* self) {
    delete &ExportedStream::of(self);
    self->release = nullptr;
  };
}

}  // namespace varve
