#include "engine/state/entity_graph.h"

#include "storage/table/scan.h"

namespace varve {

void EntityGraph::adopt(std::string entity, GraphRecord adopted, OwnFacts own_facts) {
  Graph::adopt(std::move(adopted));
  entity_ = std::move(entity);
  own_facts_ = std::move(own_facts);
  patches_.clear();
}

FactSource EntityGraph::input_facts(VariantId variant, PredicateId predicate) const {
  const Predicate& input = program().predicates[predicate];
  if (!input.input) return {&store_};
  const bool is_own = !input.shared && !input.entity.empty();
  FactSource source = !is_own ? ledger_.bulk_facts(predicate)
                      : own_facts_
                          ? own_facts_(predicate)
                          : ledger_.narrowed(ledger_.bulk_facts(predicate), predicate, entity_);
  source.store = &store_;
  if (variant != 0 && input.uncertain) source.patch = patch(variant, predicate, source.patch);
  return source;
}

std::shared_ptr<const Patch> EntityGraph::patch(
    VariantId of, PredicateId predicate, const std::shared_ptr<const Patch>& unrevised) const {
  std::vector<VariantId> chain;
  VariantId from = of;
  for (; from != 0 && !patches_.contains({from, predicate}); from = variant(from).base) {
    chain.push_back(from);
  }
  if (chain.empty()) return patches_.at({of, predicate});

  // The search moves on from a revised input to its revisions, so its patch moves on with it.
  std::shared_ptr<Patch> patch;
  if (from != 0) patch = std::move(patches_.extract({from, predicate}).mapped());
  if (const Patch* base = from == 0 ? unrevised.get() : patch.get(); patch.use_count() != 1) {
    patch = base != nullptr ? std::make_shared<Patch>(*base) : std::make_shared<Patch>();
  }
  const TableId table = layout().primary(predicate).id;
  for (const VariantId id : chain | std::views::reverse) {
    const Amendment& step = variant(id).step;
    for (const StoredFact& fact : facts_in(step.removed, table)) patch->remove(fact.second);
    for (const StoredFact& fact : facts_in(step.added, table)) patch->add(fact.second);
  }
  return patches_[{of, predicate}] = patch;
}

Price price_of_facts(const Layout& layout, std::uint64_t revisions,
                     absl::FunctionRef<std::optional<FactSource>(PredicateId)> facts_of) {
  Pricer pricer(layout.program());
  pricer.add_count(std::nullopt, revisions);
  for (PredicateId p = kFirstDeclared; p < layout.program().end_of_declared(); ++p) {
    const std::optional<SlotMask> slots = Pricer::slots_read(layout.program(), p);
    const std::optional<FactSource> facts = slots ? facts_of(p) : std::nullopt;
    if (!facts) continue;
    if (*slots == 0) {
      pricer.add_count(p, count_all_facts(*facts, layout.primary(p)));
      continue;
    }
    Scan scan(*facts, layout.primary(p), nullptr, {.slots = *slots});
    Pool pool;
    for (Rows rows; scan.next(pool, rows); pool.clear()) {
      for (std::size_t row = 0, count = rows.size(); row < count; ++row)
        pricer.add_fact(p, rows[row]);
    }
  }
  return pricer.total();
}

}  // namespace varve
