#pragma once

#include <absl/functional/function_ref.h>

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "engine/state/overlays.h"
#include "storage/table/sweep.h"

namespace varve {

/// The facts that the bulk and the overlays have of a batch of entities. When one entity asks for
/// a predicate, it is read for them all in one sweep through its index by entity. An entity with
/// many facts is left out of that, and reads them from the store as it goes.
class EntityFacts {
 public:
  EntityFacts(const Ledger& ledger, const StoreView& store, std::vector<std::string> entities)
      : ledger_(ledger), store_(store), entities_(std::move(entities)) {}

  /// `entity` is a number in the batch. The result is of use until the next entity asks.
  FactSource bulk_facts(std::size_t entity, PredicateId predicate);
  /// Visits the encoded rows of an overlay, or with none those of the bulk, in their order and
  /// until `visit` returns false.
  void read(std::size_t entity, std::optional<Overlay> overlay, PredicateId predicate,
            TimeRange times, absl::FunctionRef<bool(std::string_view)> visit);

 private:
  FactSource stored(std::optional<Overlay> overlay, PredicateId predicate) const;
  std::vector<SeriesRows> sweep(std::optional<Overlay> overlay, PredicateId predicate) const;
  const SeriesRows& rows_of(std::size_t entity, std::optional<Overlay> overlay,
                            PredicateId predicate);

  const Ledger& ledger_;
  const StoreView& store_;
  std::vector<std::string> entities_;
  std::map<std::pair<std::optional<Overlay>, PredicateId>, std::vector<SeriesRows>> swept_;
  std::size_t patched_entity_ = SIZE_MAX;
  std::vector<std::pair<PredicateId, std::shared_ptr<const Patch>>> patches_;
};

/// Visits the encoded rows of a primary table in their order, until `visit` returns false.
void read_encoded(FactSource facts, const Table& primary, TimeRange times,
                  absl::FunctionRef<bool(std::string_view)> visit);

}  // namespace varve
