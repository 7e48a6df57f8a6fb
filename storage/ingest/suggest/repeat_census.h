#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "storage/ingest/suggest/declaration.h"
#include "storage/table/file_sorter.h"

namespace varve {

/// Finds out whether a file has equal rows, in bounded memory, by sorting a hash of each.
class RepeatCensus {
 public:
  RepeatCensus();

  /// One row: a see() for each of the columns so far, and end_row().
  void see(std::size_t column, std::string_view cell);
  void end_row();
  /// Rows of different files are not compared.
  void end_file();

  /// Appends a `copy` column and a note if rows repeat, unless the options deal with those.
  void declare(const InputOptions& options, std::vector<SuggestedColumn>& columns,
               std::vector<std::string>& notes) const;

 private:
  Schema schema_;
  Table table_;
  Store store_;  // Holds nothing. The context needs one.
  ThreadPool alone_{1};
  WriteContext context_;
  FileSorter sorter_;
  Rows hashes_;
  std::size_t hash_ = 0;
  std::uint64_t repeats_ = 0;
};

}  // namespace varve
