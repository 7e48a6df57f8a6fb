#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "engine/graph/graph.h"
#include "engine/language/checked/program.h"
#include "engine/state/ledger.h"
#include "storage/records/records.h"
#include "storage/store/view.h"
#include "varve/value.h"

/// The stored records of entities. An entity is named by its key: the encodings of its values, in
/// the order of `partition by`.
namespace varve {

struct StoredEntity {
  EntityRecord summary;
  GraphRecord graph;
  std::size_t bytes = 0;  ///< That it takes in the store.
};

/// Nothing if the entity has no search.
std::optional<StoredEntity> load_entity(const StoreView& store, std::string_view key);
std::optional<EntityRecord> load_summary(const StoreView& store, std::string_view key);
std::string pack_entity(const EntityRecord& summary, const GraphRecord& graph);

/// Goes through the entities that have a search, in the order of their keys.
class EntityCursor {
 public:
  explicit EntityCursor(const StoreView& store) : store_(&store) {}

  bool next();
  std::string_view key() const { return std::string_view(position_).substr(keys::kEntity.size()); }
  const EntityRecord& summary() const { return summary_; }

 private:
  const StoreView* store_;
  std::string position_;
  EntityRecord summary_;
};

/// The entities that a run has yet to search, or to search further, in the order of their keys.
/// There are some only after a run was cut short.
std::vector<std::string> due_entities(const Ledger& ledger);
/// Visits the entity of each of the bulk's facts of a keyed predicate, with the fact's time.
void for_each_entity_in(const Ledger& ledger, PredicateId predicate, TimeRange times,
                        absl::FunctionRef<void(const std::string& key, Word time)> visit);

/// Fills in what a search's graph tells of it, once the search is put down.
void summarize(const Graph& graph, const Outcome& outcome, EntityRecord& summary);

/// Which `fail` rules closed the last candidates, at what time and with which bindings.
std::string explain_no_model(const CheckedProgram& program, const Failures& failures);
std::string explain_no_model(const CheckedProgram& program, const GraphRecord& graph);

/// Throws Error::Kind::Usage unless the values fit the columns.
std::string entity_of(const CheckedProgram& program, const std::vector<Value>& values);
std::vector<Value> values_of(const CheckedProgram& program, std::string_view key);
/// Whether a run has seen any fact about it.
bool is_known_entity(const Ledger& ledger, const std::string& key);
/// `pallet = "p7"`.
std::string describe_entity(const CheckedProgram& program, std::string_view key);

}  // namespace varve
