#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string_view>

#include "storage/ingest/formats/mapping.h"
#include "storage/ingest/formats/options.h"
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
  /// The input and the schema must outlive it. With no `rejects` it opens its own, if any are asked
  /// for.
  Loader(const Input& input, const Schema& schema, std::shared_ptr<Rejects> rejects = nullptr);

  /// Whether even rows that show the file to need an option are skipped. A follower does that once
  /// the options have proved right, so that no line can stop it.
  bool is_lenient() const {
    return is_proven_ && rows_.conventions().following && skips_bad_rows(input_.options);
  }
  void take_as_proven() { is_proven_ = true; }

  const Input& input() const { return input_; }
  const Schema& schema() const { return schema_; }
  const Mapping& mapping() const { return mapping_; }
  RowReader& rows() { return rows_; }
  /// Whether rows are in the spool, so that later ones must go there too.
  bool waiting() const { return spool_.has_value(); }

  /// Finds the columns among the fields of a new reader, which reads the file of that name.
  void bind(const RecordReader& reader, std::string label);
  void set_label(std::string label) { label_ = std::move(label); }
  /// A warning for each field of --map that the reader has never met.
  std::vector<std::string> unmatched(const RecordReader& reader) const;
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

  /// If set, it sees each good row that drain() reads, and may change it. It returns why the row is
  /// bad after all, or nothing.
  std::function<std::string(Word* row)> screen;

 private:
  void apply_screen(const Record& record, const IngestSink& sink);
  void add(const Record& record, const IngestSink& sink);
  void handle(const RowFault& fault, const Record& record, const IngestSink& sink);
  void take_remarks(std::vector<Remark>& remarks);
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

  std::string label_;
  std::shared_ptr<Rejects> rejects_;
  std::optional<Spool> spool_;
  BatchBuilder batch_;
  IngestTotals totals_;
  bool is_proven_ = false;
};

}  // namespace varve
