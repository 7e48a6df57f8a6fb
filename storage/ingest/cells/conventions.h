#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "storage/ingest/stream/record.h"
#include "varve/input.h"

namespace varve {

/// What is known of how a file writes dates and numbers. It only ever narrows: a cell with one
/// reading, such as 13/01/2024 or 1,5, settles how those with two are read, above it and below.
struct Conventions {
  enum Order : unsigned { kDayFirst = 1, kMonthFirst = 2, kYearFirst = 4 };

  explicit Conventions(const InputOptions& options) {
    if (options.date_order == "dmy") orders = kDayFirst;
    if (options.date_order == "mdy") orders = kMonthFirst;
    if (options.date_order == "ymd") orders = kYearFirst;
    if (!options.decimal.empty()) decimal = options.decimal[0];
  }

  unsigned orders = kDayFirst | kMonthFirst | kYearFirst;
  char decimal = 0;
  /// The lines that settled them; 0 if an option did, or nothing yet.
  std::uint64_t order_line = 0;
  std::uint64_t decimal_line = 0;
  /// Grows with each cell that changes how later ones are read: one that narrows the above, and one
  /// that later times go by, for their year or their side of a change of clocks.
  std::uint64_t revision = 0;

  /// How often a cell has settled something, here or for its column, that other rows may wait for.
  std::uint64_t narrowings = 0;

  void narrow() {
    ++narrowings;
    ++revision;
  }

  std::vector<Remark> remarks;

  /// Only the first few of a file are kept, and only they change the revision.
  void remark(std::string text) {
    if (surveying || remarked == 5) return;
    remarks.push_back({line, std::move(text)});
    ++remarked;
    ++revision;
  }

  int remarked = 0;
  bool following = false;   ///< The rows are read one by one, for months.
  std::uint64_t line = 0;   ///< Of the row being read.
  bool semicolons = false;  ///< Between cells, which suggests decimal commas.
  bool surveying = false;   ///< Rows are read only for what they settle, and will be read again.
  bool closed = false;      ///< No more rows will come to settle anything.
};

}  // namespace varve
