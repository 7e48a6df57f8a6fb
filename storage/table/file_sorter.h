#pragma once

#include <optional>
#include <string>

#include "storage/table/sorter.h"

namespace varve {

/// What becomes of the rows of one file that are equal.
enum class Repeats : std::uint8_t {
  Merge,
  Report,  ///< They merge, and the least of them is named.
  /// The `copy` column numbers them. It arrives with the number that the file states, or with 0.
  /// If every row states one and no two rows are then equal, the file is an export, and keeps them.
  Number,
  NumberOrMerge,  ///< Likewise, but a file that states every number may have equal rows, which
                  ///< merge.
};

struct SortedFile {
  Pile rows;  ///< Of the primary table, and distinct.
  std::uint64_t merged = 0;
  std::optional<std::string> repeat;  ///< Under Repeats::Report, an encoded row.
};

/// Sorts the rows of one file after another. Equal rows meet there anyway, however far apart they
/// were, so finding them takes no further memory or time.
///
/// To be numbered, rows are sorted as for an index that omits the `copy` column, and so counts
/// them. A row with the count 3 then becomes the three facts with the numbers 1, 2 and 3.
class FileSorter {
 public:
  /// The table and the context must outlive it.
  FileSorter(const Table& primary, WriteContext& context, Repeats repeats);

  void add(Batch batch);
  /// Returns once no batch is left in memory.
  void wait() { sorter_.wait(); }
  /// Ends the file. The next batch begins another.
  SortedFile finish();

 private:
  bool numbers() const { return repeats_ >= Repeats::Number; }
  void take_stated_numbers(Rows& rows);
  Pile numbered(const Run& counted) const;
  Pile numbered(const LooseChunk& counted) const;

  const Table& primary_;
  WriteContext& context_;
  Repeats repeats_;
  Table sorted_as_;
  std::uint64_t read_ = 0;
  std::optional<Pile> as_stated_{std::in_place};  // While every row has stated its number.
  LeastRepeat repeat_;
  Sorter sorter_;  // Last, since its tasks use the other members.
};

}  // namespace varve
