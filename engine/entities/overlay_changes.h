#pragma once

#include <map>
#include <string_view>
#include <tuple>

#include "engine/state/overlays.h"
#include "engine/state/transaction.h"
#include "storage/table/merge.h"

namespace varve {

/// Rows on their way into the overlays and out of them. Entities come in the order of their keys
/// and tables are sorted by time, so the rows of many entities are gathered and stored together.
class OverlayChanges {
 public:
  explicit OverlayChanges(const Layout& layout) : layout_(&layout) {}

  /// Any thread may lend its `context`, which encodes the rows as they pile up.
  void add(Overlay overlay, PredicateId predicate, Direction direction, std::string_view row,
           WriteContext& context);
  /// Encodes the rest.
  void pack(WriteContext& context);
  /// Takes over the other's, which are packed.
  void absorb(OverlayChanges& other);
  /// Puts them into the open commit. An entity may have had only one outcome since the last call.
  void store(const Transaction& txn, WriteContext& context);

  std::uint64_t rows() const { return rows_; }
  /// The first moment of any row that has ever come.
  Moment earliest() const { return earliest_; }

 private:
  struct Change {
    Batch batch;
    Pile pile;
  };

  void pack(PredicateId predicate, Change& change, WriteContext& context) const;

  const Layout* layout_;
  std::map<std::tuple<Overlay, PredicateId, Direction>, Change> changes_;
  std::uint64_t rows_ = 0;
  Moment earliest_ = kAfterAll;
};

}  // namespace varve
