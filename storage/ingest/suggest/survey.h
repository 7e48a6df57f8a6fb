#pragma once

#include <list>
#include <string>
#include <vector>

#include "storage/ingest/formats/mapping.h"
#include "storage/ingest/suggest/declaration.h"
#include "storage/ingest/suggest/repeat_census.h"

namespace varve {

/// The columns that the records of a file call for, under given options.
class Survey {
 public:
  /// The options must outlive it.
  explicit Survey(const InputOptions& options);

  /// Only records with no fault. These throw CellFault.
  void see(const RecordReader& reader, const Record& record);
  void end(const RecordReader& reader) { add_columns(reader); }

  /// Adds to `notes` what is worth knowing.
  std::vector<SuggestedColumn> columns(const std::string& format, std::vector<std::string>& notes);

 private:
  struct Guess {
    std::string name;
    std::vector<std::size_t> positions;
    TypeGuess guess;
  };

  void add_columns(const RecordReader& reader);
  void add_column(const std::string& name, const std::vector<std::size_t>& positions,
                  char delimiter);

  const InputOptions& options_;
  TypeTable types_;
  Schema named_;
  Mapping mapping_;
  std::list<Guess> columns_;
  RepeatCensus census_;
  std::size_t known_fields_ = 0;
  bool seen_rows_ = false;
};

/// Such as `Date+Time+tz`, if the record has the parts of a time in separate fields; else "".
std::string split_time(const RecordReader& reader, const Record& record);

}  // namespace varve
