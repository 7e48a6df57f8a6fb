#include "engine/state/entities.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include "engine/state/models.h"
#include "storage/table/scan.h"
#include "storage/value/dynamic.h"
#include "storage/value/encoding.h"
#include "storage/value/print.h"

namespace varve {

std::optional<StoredEntity> load_entity(const StoreView& store, std::string_view key) {
  const std::optional<std::string> stored = store.get(keys::named(keys::kEntity, key));
  if (!stored) return std::nullopt;
  std::string_view forest;
  return StoredEntity{unpack_record<EntityRecord>(*stored, &forest),
                      unpack_record<ForestRecord>(forest), stored->size()};
}

std::optional<EntityRecord> load_summary(const StoreView& store, std::string_view key) {
  const std::optional<std::string> stored = store.get(keys::named(keys::kEntity, key));
  if (!stored) return std::nullopt;
  return unpack_record<EntityRecord>(*stored);
}

std::string pack_entity(const EntityRecord& summary, const ForestRecord& forest) {
  return pack_record(summary) + pack_record(forest);
}

bool EntityCursor::next() {
  const std::optional<Entry> entry = store_->entry_after(keys::kEntity, position_);
  if (!entry) return false;
  position_ = entry->key;
  summary_ = unpack_record<EntityRecord>(entry->value);
  return true;
}

std::vector<std::string> due_entities(const Ledger& ledger) {
  const Backlog& backlog = ledger.state.backlog;
  std::vector<std::string> due;
  if (!backlog.is_open) return due;
  ledger.store().for_each(keys::kDue, [&](const Entry& entry) {
    due.emplace_back(entry.key.substr(keys::kDue.size()));
  });
  // The run may have stopped before it listed those that the bulk has found to need a search.
  const auto add = [&](const std::string& key, Word) { due.push_back(key); };
  if (backlog.seen_until <= kStaticMoment)
    for_each_entity_in(ledger, hidden_predicate(ledger.division(), Hidden::MetStatic), {}, add);
  for_each_entity_in(ledger, hidden_predicate(ledger.division(), Hidden::Met),
                     times_between(backlog.seen_until, kAfterAll), add);
  std::ranges::sort(due);
  due.erase(std::ranges::unique(due).begin(), due.end());
  return due;
}

void for_each_entity_in(const Ledger& ledger, PredicateId predicate, TimeRange times,
                        absl::FunctionRef<void(const std::string&, Word)> visit) {
  const Predicate& declared = ledger.bulk_layout().program().predicates[predicate];
  SlotMask slots = 0;
  for (const std::uint32_t slot : declared.entity) slots |= slot_bit(slot);
  Scan scan(ledger.bulk_facts(predicate), ledger.bulk_layout().primary(predicate), nullptr,
            {.times = times, .slots = slots});
  Pool pool;
  std::string key;
  for (Rows rows; scan.next(pool, rows); pool.clear()) {
    for (std::size_t i = 0, count = rows.size(); i < count; ++i) {
      key.clear();
      for (const std::uint32_t slot : declared.entity) {
        encode(declared.schema.slot_type(slot), rows[i][slot], key);
      }
      visit(key, rows[i][0]);
    }
  }
}

void summarize(const Forest& forest, EntityRecord& summary) {
  const std::vector<PathId> models = list_models(forest);
  summary.is_counted = true;
  summary.is_finished = is_complete(forest);
  summary.met_doubt = forest.record().first_doubt != kAfterAll || !summary.is_finished;
  summary.models = std::ranges::count_if(models, [&](PathId path) {
    return forest.paths[path].state == PathRecord::State::Exhausted;
  });
  summary.cheapest = summary.is_left_out() ? 0 : count_cheapest(forest, models);
  summary.revised_inputs = forest.variants.all().size() - 1;
}

Moment first_script(const ForestRecord& forest) {
  Moment first = kAfterAll;
  for (const auto& [id, path] : forest.paths) {
    if (!path.script.empty()) first = std::min(first, path.next);
    if (!path.splits.empty()) first = std::min(first, path.splits.front().at);
  }
  return first;
}

void count_in(Census& census, const EntityRecord& entity, int sign) {
  const auto add = [&](std::uint64_t& count, std::uint64_t more) {
    count += sign > 0 ? more : -more;
  };
  const auto add_factor = [&](std::map<std::uint64_t, std::uint64_t>& powers,
                              std::uint64_t factor) {
    if (factor < 2) return;
    add(powers[factor], 1);
    if (powers[factor] == 0) powers.erase(factor);
  };
  add(census.searched, 1);
  if (!entity.is_counted) return;
  add(census.revised_inputs, entity.revised_inputs);
  if (entity.is_left_out())
    return add(entity.is_finished ? census.impossible : census.unfinished, 1);
  add(census.doubtful, entity.models > 1 ? 1 : 0);
  add_factor(census.models, entity.models);
  add_factor(census.cheapest, entity.cheapest);
}

std::string entity_of(const CheckedProgram& program, const std::vector<Value>& values) {
  if (program.partition.empty()) {
    throw Error(Error::Kind::Usage, "the program has no `partition by`, and so no entities");
  }
  if (values.size() != program.partition.size()) {
    throw Error(Error::Kind::Usage, fmt::format("an entity has {} values here, not {}",
                                                program.partition.size(), values.size()));
  }
  std::string key;
  Pool pool;
  for (std::size_t i = 0; i < values.size(); ++i) try {
      const Type* type = program.partition[i].type;
      encode(type, from_value(type, values[i], pool), key);
    } catch (const Error& error) {
      throw Error(Error::Kind::Usage,
                  fmt::format("the entity's {}: {}", program.partition[i].name, error.what()));
    }
  return key;
}

std::vector<Value> values_of(const CheckedProgram& program, std::string_view key) {
  std::vector<Value> values;
  values.reserve(program.partition.size());
  Pool pool;
  for (const auto& [name, type] : program.partition)
    values.push_back(to_value(type, decode(type, key, pool)));
  return values;
}

bool is_known_entity(const Ledger& ledger, const std::string& key) {
  if (ledger.store().get(keys::named(keys::kEntity, key))) return true;
  return std::ranges::any_of(std::array{Hidden::First, Hidden::FirstStatic}, [&](Hidden first) {
    const PredicateId p = hidden_predicate(ledger.division(), first);
    return outermost_time(ledger.narrowed(ledger.bulk_facts(p), p, key),
                          ledger.bulk_layout().primary(p), false)
        .has_value();
  });
}

std::string describe_entity(const CheckedProgram& program, std::string_view key) {
  std::string text;
  Pool pool;
  for (const auto& [name, type] : program.partition) {
    text += fmt::format("{}{} = {}", text.empty() ? "" : ", ", name,
                        print_value(type, decode(type, key, pool)));
  }
  return text;
}

}  // namespace varve
