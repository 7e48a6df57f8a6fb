#pragma once

#include <optional>
#include <string_view>

#include "storage/ingest/formats/mapping.h"
#include "storage/ingest/load/ingest.h"
#include "storage/ingest/load/rejects.h"
#include "storage/ingest/load/row_reader.h"
#include "storage/ingest/load/speculation.h"
#include "storage/ingest/load/spool.h"

namespace varve {

/// Turns records into batches of typed rows, and deals with the bad ones.
///
/// A cell such as 01/02/2024 cannot be read until some other cell shows the file's conventions.
/// From that row on, records go to a spool and are only surveyed. When one narrows the conventions,
/// the spool is read again. So the input is read once, rows keep their order, and a pipe works as
/// a file does.
class Loader {
 public:
  /// The input and the schema must outlive it.
  Loader(const Input& input, const Schema& schema);

  const Input& input() const { return input_; }
  const Schema& schema() const { return schema_; }
  const Mapping& mapping() const { return mapping_; }
  const RowReader& rows() const { return rows_; }
  /// Whether rows are in the spool, so that later ones must go there too.
  bool waiting() const { return spool_.has_value(); }

  /// Finds the columns among the fields of a new reader.
  void bind(const RecordReader& reader);
  /// Reads all that `reader` has for now.
  void drain(RecordReader& reader, const IngestSink& sink);
  /// Takes the results of a speculation that holds as the next rows, and returns their number.
  std::size_t adopt(Speculation& block, std::uint64_t first_line, const IngestSink& sink);
  /// Reads or refuses the rows that wait in the spool, as no more will come to settle them.
  void settle(const IngestSink& sink);
  /// Hands over the last batch, and returns the totals since the call before.
  IngestTotals flush(const IngestSink& sink);

  /// Throws, or counts the record as skipped.
  void reject(const Record& record, std::string_view column, std::string_view reason,
              const IngestSink& sink);

 private:
  void add(const Record& record, const IngestSink& sink);
  void handle(const RowFault& fault, const Record& record, const IngestSink& sink);
  void replay(const IngestSink& sink);
  std::size_t hand_over(Batch batch, const IngestSink& sink);
  void keep_aside(const Record& record, std::string_view column, std::string_view reason,
                  const IngestSink& sink);
  [[noreturn]] void fail(const Record& record, std::string_view column,
                         std::string_view reason) const;

  const Input& input_;
  const Schema& schema_;
  Mapping mapping_;
  RowReader rows_;
  std::string_view unit_ = "line";

  std::optional<Rejects> rejects_;
  std::optional<Spool> spool_;
  BatchBuilder batch_;
  IngestTotals totals_;
};

}  // namespace varve
