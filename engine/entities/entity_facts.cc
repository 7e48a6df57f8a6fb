#include "engine/entities/entity_facts.h"

#include <algorithm>
#include <utility>

#include "storage/base/sizes.h"
#include "storage/table/scan.h"

namespace varve {
namespace {

/// The key of an entity's series in its index, whose slots are in another order.
std::string series_key(const Predicate& predicate, const Table& index, std::string_view entity) {
  if (index.key == predicate.entity) return std::string(entity);
  std::map<std::uint32_t, std::string_view> parts;
  for (const std::uint32_t slot : predicate.entity)
    parts[slot] = skip(predicate.schema.slot_type(slot), entity);
  std::string key;
  for (const std::uint32_t slot : index.key) key += parts.at(slot);
  return key;
}

}  // namespace

FactSource EntityFacts::stored(std::optional<Overlay> overlay, PredicateId predicate) const {
  FactSource facts =
      overlay ? overlay_facts(ledger_, *overlay, predicate) : ledger_.bulk_facts(predicate);
  facts.store = &store_;
  return facts;
}

/// Empty if nothing is stored.
std::vector<SeriesRows> EntityFacts::sweep(std::optional<Overlay> overlay,
                                           PredicateId predicate) const {
  const FactSource facts = stored(overlay, predicate);
  if (facts.is_void()) return {};
  const Predicate& declared = ledger_.bulk_layout().program().predicates[predicate];
  const Table* index = ledger_.bulk_layout().entity_index(predicate);
  std::vector<SeriesRows> all(entities_.size());
  if (index == nullptr || index->key.size() < declared.entity.size()) return all;

  std::vector<std::pair<std::string, std::size_t>> order;
  order.reserve(entities_.size());
  for (const std::string& entity : entities_)
    order.emplace_back(series_key(declared, *index, entity), order.size());
  std::ranges::sort(order);
  std::vector<std::string> keys;
  keys.reserve(order.size());
  for (auto& [key, number] : order) keys.push_back(std::move(key));
  std::vector<SeriesRows> found = sweep_series(facts, *index, keys, sizes.prefetched_facts);
  for (std::size_t i = 0; i < order.size(); ++i) all[order[i].second] = std::move(found[i]);
  return all;
}

const SeriesRows& EntityFacts::rows_of(std::size_t entity, std::optional<Overlay> overlay,
                                       PredicateId predicate) {
  static const SeriesRows kNone(std::in_place);
  const auto [entry, is_new] = swept_.try_emplace({overlay, predicate});
  if (is_new) entry->second = sweep(overlay, predicate);
  return entry->second.empty() ? kNone : entry->second[entity];
}

FactSource EntityFacts::bulk_facts(std::size_t entity, PredicateId predicate) {
  if (std::exchange(patched_entity_, entity) != entity) patches_.clear();
  for (const auto& [known, patch] : patches_) {
    if (known == predicate) return {&store_, {}, patch};
  }
  const SeriesRows& rows = rows_of(entity, {}, predicate);
  if (!rows) return ledger_.narrowed(stored({}, predicate), predicate, entities_[entity]);
  const std::shared_ptr<Patch> patch = rows->empty() ? nullptr : std::make_shared<Patch>();
  for (const std::string& row : *rows) patch->add(row);
  patches_.emplace_back(predicate, patch);
  return {&store_, {}, patch};
}

void EntityFacts::read(std::size_t entity, std::optional<Overlay> overlay, PredicateId predicate,
                       TimeRange times, absl::FunctionRef<bool(std::string_view)> visit) {
  const SeriesRows& rows = rows_of(entity, overlay, predicate);
  if (!rows) {
    return read_encoded(ledger_.narrowed(stored(overlay, predicate), predicate, entities_[entity]),
                        ledger_.bulk_layout().primary(predicate), times, visit);
  }
  for (const std::string& row : *rows) {
    if (times.contains(time_of_encoded(row)) && !visit(row)) return;
  }
}

void read_encoded(FactSource facts, const Table& primary, TimeRange times,
                  absl::FunctionRef<bool(std::string_view)> visit) {
  Scan scan(std::move(facts), primary, nullptr, {.times = times});
  Pool pool;
  for (Rows rows; scan.next(pool, rows); pool.clear()) {
    for (std::size_t i = 0, count = rows.size(); i < count; ++i) {
      if (!visit(encode_row(*primary.schema, rows[i]))) return;
    }
  }
}

}  // namespace varve
