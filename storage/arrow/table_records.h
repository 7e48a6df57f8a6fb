#pragma once

#include <span>

#include "storage/arrow/table_stream.h"
#include "storage/ingest/stream/record.h"
#include "storage/value/type.h"

namespace varve {

/// Spells rows of a table as a file would, losing nothing. So one set of rules says which values
/// fit which columns, and what becomes of a bad row.
class TableRecords : public RecordReader {
 public:
  TableRecords(const TableStream& stream, const InputOptions& options);

  /// Only the fields that are used get cells. `type` is null for one that is joined with others.
  void use(std::size_t position, const Type* type);
  /// The rows of the stream's batch that next() gives from now on.
  void select(std::span<const std::int64_t> rows) { selected_ = rows; }
  bool next(Record& record) override;

 private:
  struct Used {
    std::size_t position;
    Kind kind;
    std::string text;
  };

  Cell cell_of(const ArrowItem& item, Used& used) const;

  const TableStream& stream_;
  const InputOptions& options_;
  std::vector<Used> used_;
  std::span<const std::int64_t> selected_;
  std::string raw_;
};

}  // namespace varve
