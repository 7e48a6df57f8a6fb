#pragma once

#include <deque>
#include <vector>

#include "storage/table/scan.h"

namespace varve {

/// The work of a Scan for a source with layers: it merges a scan of each, in the order of the rows.
class LayeredScan {
 public:
  LayeredScan(FactSource source, const Table& table, const Word* key, ScanOptions options);

  /// Appends to `rows`, which are empty.
  bool next(Pool& pool, Rows& rows);
  std::size_t seeks() const;

 private:
  struct Input {
    Scan scan;
    int weight;
    Pool pool;
    Rows rows;
    RowRange left;  ///< Of `rows`.
    bool has_ended = false;
  };
  struct Vote {
    const Word* row;
    int weight;
  };

  int compare(const Word* a, const Word* b) const;
  const Word* frontier();
  void take_through(const Word* frontier);
  void append(const Word* row, Pool& pool, Rows& rows) const;

  const Schema& schema_;
  ScanOptions options_;
  bool subtracts_ = false;  // Else no two inputs have a row in common, and times are enough.
  std::deque<Input> inputs_;
  std::vector<Vote> votes_;
};

}  // namespace varve
