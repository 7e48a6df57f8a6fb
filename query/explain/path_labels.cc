#include "query/explain/path_labels.h"

#include <map>

#include "engine/state/entity_models.h"

namespace varve {

void PathLabels::append(Moment moment, const Label& label) {
  labels_.emplace_back(moment, Label{label.facts});
  for (bytes_ += label.facts.size() + 1; bytes_ > room_; labels_.pop_front()) {
    bytes_ -= labels_.front().second.facts.size() + 1;
    is_whole_ = false;
  }
}

void PathLabels::prepend(Moment moment, const Label& label) {
  is_whole_ &= bytes_ <= room_;
  if (!is_whole_) return;
  bytes_ += label.facts.size() + 1;
  labels_.emplace_front(moment, Label{label.facts});
}

void PathLabels::prepend(const PathLabels& earlier) {
  for (const auto& [moment, label] : earlier.labels_ | std::views::reverse) prepend(moment, label);
  is_whole_ &= earlier.is_whole_;
}

FactView PathLabels::view(const Reader& reader, VariantId variant, Moment last) const {
  std::map<PredicateId, std::shared_ptr<Patch>> derived;
  for (const auto& step : labels_) {
    step.second.for_each_fact([&](PredicateId p, std::string_view slots) {
      std::shared_ptr<Patch>& patch = derived[p];
      if (!patch) patch = std::make_shared<Patch>();
      patch->add(row_at(step.first, slots));
    });
  }
  const EntityGraph& graph = reader.models()->graph();
  const auto facts = [&reader, &graph, variant, derived](PredicateId p) {
    const Predicate& predicate = graph.program().predicates[p];
    if (predicate.input) {
      return predicate.uncertain && !predicate.from_bulk ? graph.input_facts(variant, p)
                                                         : reader.ledger().bulk_facts(p);
    }
    const auto patch = derived.find(p);
    return FactSource{&reader.store(), {}, patch != derived.end() ? patch->second : nullptr};
  };
  return {facts, std::min(last + 1, kAfterAll), graph.amendment(variant)};
}

}  // namespace varve
