#pragma once

#include <optional>
#include <string>
#include <vector>

#include "storage/ingest/cells/cell_reader.h"
#include "storage/ingest/formats/mapping.h"
#include "storage/ingest/load/ingest.h"
#include "storage/ingest/load/rejects.h"
#include "storage/ingest/load/spool.h"

namespace varve {

/// The cell that `positions` make together. A joined one lies in `scratch`. Only a text may lack a
/// part: anything else then throws CellFault.
Cell join_cells(const Record& record, std::span<const std::size_t> positions, bool is_text,
                std::string& scratch);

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

  const Mapping& mapping() const { return mapping_; }

  /// Finds the columns among the fields of a new reader.
  void bind(const RecordReader& reader);
  /// Reads all that `reader` has for now.
  void drain(RecordReader& reader, const IngestSink& sink);
  /// Reads or refuses the rows that wait in the spool, as no more will come to settle them.
  void settle(const IngestSink& sink);
  /// Hands over the last batch, and returns the totals since the call before.
  IngestTotals flush(const IngestSink& sink);

  /// Throws, or counts the record as skipped.
  void reject(const Record& record, std::string_view column, std::string_view reason,
              const IngestSink& sink);

 private:
  struct Target {
    CellReader reader;
    std::size_t slot = 0;
    std::vector<std::size_t> positions;
  };

  Word read_cell(Target& target, const Record& record, Pool& pool);
  void add(const Record& record, const IngestSink& sink);
  void handle(const CellFault& fault, std::size_t target, const Record& record,
              const IngestSink& sink);
  bool survey(const Record& record);
  void replay(const IngestSink& sink);
  void hand_over(const IngestSink& sink);
  bool repeats_header(const Record& record) const;
  [[noreturn]] void fail(const Record& record, std::string_view column,
                         std::string_view reason) const;

  const Input& input_;
  const Schema& schema_;
  Mapping mapping_;
  Conventions conventions_;
  std::vector<Target> targets_;  // One for each of mapping_.sources.
  bool all_optional_ = true;
  std::vector<std::string> header_;
  std::string_view unit_ = "line";

  std::optional<Rejects> rejects_;
  std::optional<Spool> spool_;
  std::string scratch_;
  std::vector<Word> row_;
  std::uint64_t row_number_ = 0;
  Batch batch_;
  std::size_t batch_words_ = 0;
  IngestTotals totals_;
};

}  // namespace varve
