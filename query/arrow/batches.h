#pragma once

#include <deque>
#include <exception>

#include "query/arrow/column_builder.h"
#include "varve/arrow.h"

namespace varve {

/// An answer's rows, and what is known of its columns. A vector may be left empty.
struct RowSupply {
  Result result;
  std::vector<const Type*> types;   ///< Null for a computed column.
  std::vector<ColumnShape> shapes;  ///< What the values are expected to fit.
  std::vector<std::string> predicates;
  bool reads_system_table = false;
  /// If set, it replaces result.next: stored rows, with the columns in `slots`. Null at the end.
  std::function<const Word*()> next_row;
  std::vector<std::size_t> slots;
};

/// As Batches::types.
std::vector<std::string> type_names(const RowSupply& supply);

struct Batches::State {
  using Columns = std::vector<ColumnBuilder>;

  State(RowSupply supply, const BatchOptions& options);

  /// Reads ahead until the shapes are final.
  void settle();
  /// Adds a batch to `ready`, and returns its rows. 0 at the end.
  std::size_t read_batch();
  bool read_row(Columns& columns);
  void widen(Columns& columns, std::size_t column, const ColumnShape& shape);

  RowSupply supply;
  BatchOptions options;
  std::deque<Columns> ready;
  std::vector<Value> values;
  std::size_t rows = 0;
  bool settled = false;
  bool ended = false;
  std::exception_ptr
      failure;  ///< It repeats, so that a broken answer never passes for a short one.
};

}  // namespace varve
