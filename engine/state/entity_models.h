#pragma once

#include <map>
#include <memory>

#include "engine/graph/ranking.h"
#include "engine/state/entities.h"
#include "engine/state/entity_graph.h"
#include "varve/options.h"

namespace varve {

/// The models of one entity that has a search, by their numbers. It reads them off the graph, and
/// lists none that is not asked for.
class EntityModels {
 public:
  /// Stands for the model that holders_of() has found last, if that is too far back to be numbered.
  static constexpr std::size_t kUnnumbered = SIZE_MAX;
  static constexpr std::uint64_t kHoldersListed = 100;

  /// Its search must not be under way. `options` must outlive it.
  EntityModels(const Ledger& ledger, const Options& options, const std::string& key,
               StoredEntity stored);

  const EntityGraph& graph() const { return graph_; }
  bool has_unnumbered() const { return example_ != nullptr; }
  VariantId variant_of(std::size_t model);
  std::pair<Cost, Surprisal> price_of(std::size_t model);
  /// Of a model's derived facts at earlier times.
  Price price_before(Word time, std::size_t model);
  const Outcome& outcome();
  Ranking::Walk walk(std::size_t model);

  /// A model's facts of an uncertain predicate. `first` are the first model's, if the overlays have
  /// them. A long model is told by its difference from those, so that it need not fit in memory.
  FactSource facts(std::size_t model, PredicateId predicate,
                   const std::function<std::optional<FactSource>()>& first);

  struct Holders {
    ModelCount count;
    bool are_all = false;
    std::vector<std::size_t> first;  ///< Among the first kHoldersListed.
    std::size_t example = 0;         ///< The first of them, if there is any.
    Magnitude weight;
  };
  /// Whether some fact of the condition's predicate, an input, meets it.
  using IsAmong = absl::FunctionRef<bool(const FactSource&)>;
  /// The models that meet the condition: of the first `among`, or of the cheapest.
  Holders holders_of(const Condition& condition, IsAmong is_among, std::uint64_t among,
                     bool only_cheapest);
  /// Of all that are found, or of the cheapest. It numbers none, which is quicker.
  Holders count_holders(const Condition& condition, IsAmong is_among, bool only_cheapest);

 private:
  /// For each predicate.
  using Patches = std::map<PredicateId, std::shared_ptr<Patch>>;
  struct Facts {
    std::size_t model = 0;
    bool is_difference = false;
    Patches added;
    Patches removed;
  };

  std::unique_ptr<Ranking> rank(const Outcome& some, std::uint64_t wanted,
                                std::optional<Condition> condition = {}) const;
  Ranking& ranking(std::uint64_t wanted);
  Facts read(std::size_t model, bool as_difference);

  const Options& options_;
  EntityGraph graph_;
  std::optional<Outcome> outcome_;
  std::unique_ptr<Ranking> ranking_;
  std::unique_ptr<Ranking> example_;  // Its first model is kUnnumbered.
  std::deque<Facts> recent_;
};

}  // namespace varve
