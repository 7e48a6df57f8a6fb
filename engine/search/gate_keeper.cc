#include "engine/search/gate_keeper.h"

#include "storage/table/scan.h"

namespace varve {
namespace {

/// With more, asking for each costs more than coming to every time of the driver.
constexpr std::size_t kMostKeys = 16;

}  // namespace

void GateKeeper::reset() {
  probes_.clear();
  settled_keys_.clear();
}

std::string GateKeeper::key_for(const Gate& gate, const Word* partner) const {
  std::string key;
  for (const auto& [slot, is_of_entity, source] : gate.parts) {
    const Type* type = plan_.program.predicates[gate.driver].schema.slot_type(slot);
    if (!is_of_entity) {
      encode(type, partner[source], key);
      continue;
    }
    std::string_view rest = facts_.entity;
    for (std::uint32_t part = 0; part < source; ++part)
      skip(plan_.program.partition[part].type, rest);
    key += skip(type, rest);
  }
  return key;
}

const GateKeeper::Keys& GateKeeper::settled_keys(const Gate& gate) {
  const PredicateId partner = gate.partner->atom.predicate;
  // A change to any of its facts may open the gate at a time that was passed over.
  if (plan_.program.predicates[partner].schema.timed)
    facts_.lanes.front().reach[partner] = kMinTime;
  const auto [entry, is_new] = settled_keys_.try_emplace(&gate);
  Keys& keys = entry->second;
  if (!is_new) return keys;
  Scan scan(facts_.stored_facts(partner), facts_.layout().primary(partner), nullptr,
            {.slots = plan_.slots_read[partner]});
  Pool pool;
  for (Rows rows; keys.size() <= kMostKeys && scan.next(pool, rows); pool.clear()) {
    for (std::size_t i = 0, count = rows.size(); i < count; ++i)
      keys.insert(key_for(gate, rows[i]));
  }
  return keys;
}

Moment GateKeeper::next_fact(PredicateId driver, const Slots& slots, const std::string& key,
                             Word from) {
  Probe& probe = probes_[std::tuple(driver, slots, key)];
  if (probe.from <= from && from <= probe.next) return probe.next;
  FactSource source = facts_.stored_facts(driver);
  const std::span<const Table> tables = facts_.layout().tables(driver);
  if (!slots.empty()) {
    const auto index = std::ranges::find(tables, slots, &Table::key);
    source.subject = {slots, key, index != tables.end() ? &*index : nullptr};
    for (Layer& layer : source.layers) layer.facts.subject = source.subject;
  }
  const std::optional<Word> next = outermost_time(source, tables[0], false, {from});
  probe = {from, next ? Moment{*next} : kAfterAll};
  return probe.next;
}

Moment GateKeeper::find_next(const RowSet& witnesses, Moment from) {
  if (from > kMaxTime) return kAfterAll;
  const auto first = static_cast<Word>(std::max<Moment>(from, kMinTime));
  Moment next = kAfterAll;
  for (const auto& [rule, gate] : plan_.gates) {
    Keys keys;
    bool are_many = false;
    if (gate.partner == nullptr) {
      keys = {key_for(gate, nullptr)};
    } else if (plan_.program.predicates[gate.partner->atom.predicate].input) {
      keys = settled_keys(gate);
    } else if (gate.retention) {
      std::size_t seen = 0;
      are_many = witnesses.visit(plan_.state.shapes[*gate.retention], {}, {}, false,
                                 [&, &gate = gate](const Word* witness) {
                                   keys.insert(key_for(gate, witness));
                                   return ++seen > 4 * kMostKeys;
                                 });
    }
    if (are_many || keys.size() > kMostKeys) {
      next = std::min(next, next_fact(gate.driver, {}, "", first));
      continue;
    }
    for (const std::string& key : keys)
      next = std::min(next, next_fact(gate.driver, gate.slots(), key, first));
  }
  return next;
}

}  // namespace varve
