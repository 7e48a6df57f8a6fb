#pragma once

#include <functional>

#include "engine/graph/graph.h"
#include "engine/state/ledger.h"

namespace varve {

/// An entity's graph, and through it the way to the inputs of each variant. To a search, the
/// settled predicates are inputs too.
class EntityGraph : public Graph {
 public:
  /// The entity's own facts of a predicate that its search reads, from wherever they are at hand.
  using OwnFacts = std::function<FactSource(PredicateId)>;

  /// `store` is the ledger's, or a view of that for another thread. Both must outlive it.
  EntityGraph(const Ledger& ledger, const StoreView& store)
      : Graph(ledger.search_layout().program(), store), ledger_(ledger), store_(store) {}

  void adopt(std::string entity, GraphRecord adopted, OwnFacts own_facts = {});

  const std::string& entity() const { return entity_; }
  const Ledger& ledger() const { return ledger_; }
  const Layout& layout() const { return ledger_.search_layout(); }
  FactSource input_facts(VariantId variant, PredicateId predicate) const;

 private:
  std::shared_ptr<const Patch> patch(VariantId variant, PredicateId predicate,
                                     const std::shared_ptr<const Patch>& unrevised) const;

  const Ledger& ledger_;
  const StoreView& store_;
  std::string entity_;
  OwnFacts own_facts_;
  mutable std::map<std::pair<VariantId, PredicateId>, std::shared_ptr<Patch>> patches_;
};

/// `facts_of` gives the facts of the predicates that are to count.
Price price_of_facts(const Layout& layout, std::uint64_t revisions,
                     absl::FunctionRef<std::optional<FactSource>(PredicateId)> facts_of);

}  // namespace varve
