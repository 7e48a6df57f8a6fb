#pragma once

#include <map>
#include <memory>
#include <string>

#include "storage/table/sequence.h"

namespace varve {

/// Tells whether rows are in one stored primary table. It keeps the last few chunks open, so rows
/// that lie near each other cost one seek. The table must not change meanwhile.
class FactFinder {
 public:
  FactFinder(const StoreView& store, SegmentId segment, const Table& primary)
      : store_(&store), sequence_(segment, primary) {}

  bool contains(const Word* row);
  std::uint64_t seeks() const { return seeks_; }

 private:
  struct Open {
    std::unique_ptr<ChunkReader> chunk;
    std::string last;  ///< No row of another chunk lies between its separator and this.
  };

  const StoreView* store_;
  Sequence sequence_;
  std::map<std::string, Open, std::greater<>> open_;  // By separator.
  std::uint64_t seeks_ = 0;
};

}  // namespace varve
