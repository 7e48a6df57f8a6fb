#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "storage/store/view.h"
#include "storage/table/extent.h"
#include "storage/table/patch.h"
#include "storage/table/table.h"

namespace varve {

/// The part of a segment that a reader may see.
struct Slice {
  SegmentId segment = kInputSegment;
  TimeRange times;
  const Extent* extent = nullptr;  ///< Needed to read an index.
};

/// The facts that have some values in some slots: those of one entity.
struct Subject {
  Slots slots;
  std::string values;            ///< Their encodings, end to end.
  const Table* index = nullptr;  ///< Keyed by those slots but the time, if there is such a table.
};

struct Layer;

/// Where the facts of one predicate lie, in one model.
struct FactSource {
  const StoreView* store = nullptr;
  std::vector<Slice> slices;           ///< Disjoint and ascending.
  std::shared_ptr<const Patch> patch;  ///< May be null.
  /// If not null, the slices have only this primary table and none of its indexes.
  const Table* sole_table = nullptr;
  std::optional<Subject> subject;  ///< It narrows the slices and the patch.
  std::vector<Layer> layers;

  /// Whether its facts are exactly the rows of its slices.
  bool is_plain() const { return !patch && !subject && layers.empty(); }
  /// If so it has no fact. Otherwise it may have some.
  bool is_void() const { return slices.empty() && !patch && layers.empty(); }
};

/// Facts that are laid over a source. Those that it adds are not among the facts so far, and those
/// that it takes away are.
struct Layer {
  FactSource facts;
  bool adds = true;
};

}  // namespace varve
