#pragma once

#include <chrono>
#include <limits>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "storage/ingest/cells/cell_reader.h"
#include "storage/ingest/formats/mapping.h"
#include "storage/ingest/load/batch_builder.h"

namespace varve {

/// The cell that `positions` make together. A joined one lies in `scratch`. Only a text may lack a
/// part: anything else then throws CellFault.
Cell join_cells(const Record& record, std::span<const std::size_t> positions, bool is_text,
                std::string& scratch);

/// Why a record gave no row.
struct RowFault {
  enum class Kind {
    Header,     ///< It repeats the header, as where files were joined end to end.
    Bad,        ///< It may be skipped.
    Undecided,  ///< It must wait for later rows to settle the conventions.
    Fatal,      ///< The file needs an option.
  };

  Kind kind = Kind::Bad;
  std::string_view column;  ///< Empty if the whole record is at fault.
  std::string reason;
};

/// Why a row of that time is bad, where history begins at the other.
std::string describe_forgotten(const Type* type, Word time, Word begins);

/// Turns the records of one file into typed rows, in order.
class RowReader {
 public:
  /// The arguments must outlive it, and every fork.
  RowReader(const Schema& schema, const Mapping& mapping, const InputOptions& options);

  /// A reader for a later part of the file, which takes the conventions to be as they are now. It
  /// numbers its rows from 1.
  RowReader fork() const { return *this; }
  /// Counts the records that `fork` has read as the next ones, and renumbers its `rows` to match.
  void join(const RowReader& fork, Rows& rows);

  /// Finds the columns among the fields of a new reader. Throws CellFault.
  void bind(const RecordReader& reader);

  /// That of the field in which an export would have the numbers of the `copy` column.
  std::optional<std::size_t> copy_position() const { return copy_position_; }

  /// A row of nulls is written as nothing but delimiters. Any other blank record is no row.
  bool ignores(const Record& record) const { return record.blank && !all_optional_; }
  /// Adds the record's row to `batch`, or says why not.
  std::optional<RowFault> read(const Record& record, BatchBuilder& batch);
  /// Reads a record only for what it settles. Returns whether that is anything.
  bool survey(const Record& record);

  Conventions& conventions() { return conventions_; }
  const Conventions& conventions() const { return conventions_; }

  /// See Years::go_on_from.
  void go_on_from(const Years::Day& last);
  /// Those of the first column that has had a time with no year, or null.
  const Years* years();
  /// All that it has learnt and counted, for a later process. It is stored, so its order must stay.
  std::vector<Word> memory();
  void recall(const std::vector<Word>& memory, const InputOptions& options);

  /// See Conventions::revision.
  std::uint64_t revision() const { return conventions_.revision; }
  /// Live rows are those of a follower or a server. One that is dated far ahead is then bad.
  void take_as_live() { is_live_ = true; }
  bool is_live() const { return is_live_; }
  /// An earlier row is bad, since that history is forgotten.
  void refuse_before(Word time) { begins_ = time; }

 private:
  struct Target {
    CellReader reader;
    std::size_t slot = 0;
    std::vector<std::size_t> positions;
  };

  RowReader(const RowReader& other);

  Word read_cell(Target& target, const Record& record, Pool& pool);
  static bool read_quickly(Target& target, const Record& record, BatchBuilder& batch);
  std::optional<RowFault> read_slowly(Target& target, const Record& record, BatchBuilder& batch);
  std::optional<RowFault> refuse_if_ahead(BatchBuilder& batch) const;
  RowFault describe(const CellFault& fault, const Target& target, const Record& record);
  Word stated_copy(const Record& record) const;
  bool repeats_header(const Record& record) const;

  const Mapping& mapping_;
  Conventions conventions_;
  std::vector<Target> targets_;  // One for each of mapping_.sources.
  std::optional<std::size_t> number_slot_;
  std::optional<std::size_t> copy_slot_;
  std::optional<std::size_t> copy_position_;
  std::optional<std::chrono::milliseconds> max_ahead_;
  bool is_live_ = false;
  const Type* time_type_ = nullptr;
  Word begins_ = std::numeric_limits<Word>::min();
  bool all_optional_ = true;
  std::size_t fields_ = 0;
  std::vector<std::string> header_;

  std::uint64_t number_ = 0;  // Of the last row, good or bad.
  std::string scratch_;
};

}  // namespace varve
