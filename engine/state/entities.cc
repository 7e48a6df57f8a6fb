#include "engine/state/entities.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include "engine/state/census.h"
#include "storage/table/scan.h"
#include "storage/value/dynamic.h"
#include "storage/value/encoding.h"
#include "storage/value/print.h"

namespace varve {

std::optional<StoredEntity> load_entity(const StoreView& store, std::string_view key) {
  const std::optional<std::string> stored = store.get(keys::named(keys::kEntity, key));
  if (!stored) return std::nullopt;
  std::string_view graph;
  return StoredEntity{unpack_record<EntityRecord>(*stored, &graph),
                      unpack_record<GraphRecord>(graph), stored->size()};
}

std::optional<EntityRecord> load_summary(const StoreView& store, std::string_view key) {
  const std::optional<std::string> stored = store.get(keys::named(keys::kEntity, key));
  return stored ? std::optional(unpack_record<EntityRecord>(*stored)) : std::nullopt;
}

std::string pack_entity(const EntityRecord& summary, const GraphRecord& graph) {
  return pack_record(summary) + pack_record(graph);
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

/// Those that are set aside may be left over from earlier runs, or not.
static std::size_t count_revised(const GraphRecord& graph) {
  return std::ranges::count_if(graph.variants, [](const auto& entry) {
    return entry.first != 0 && !entry.second.is_set_aside;
  });
}

void summarize(const Graph& graph, const Outcome& outcome, EntityRecord& summary) {
  summary.is_counted = true;
  summary.is_finished = graph.record.is_complete;
  summary.met_doubt =
      !summary.is_finished || std::ranges::any_of(graph.variant(0).blocks, &BlockRecord::met_doubt);
  summary.provisional_until = outcome.provisional_until;
  summary.models =
      outcome.provisional_until == kAfterAll ? outcome.sums.paths.as_count() : ModelCount{};
  if (!summary.is_finished && summary.models.saturated > graph.record.wanted)
    summary.models = Magnitude(static_cast<long double>(graph.record.wanted)).as_count();
  summary.cheapest = outcome.is_by_cost ? outcome.sums.cheapest.as_count() : summary.models;
  const bool weighs = !graph.program().weights.empty() && !summary.is_left_out();
  summary.is_weightless = weighs && outcome.sums.weight.is_zero();
  summary.is_cheapest_weightless = weighs && outcome.sums.cheapest_weight.is_zero();
  summary.revised_inputs = count_revised(graph.record);
  summary.steps = 0;
  for (const auto& [id, variant] : graph.record.variants) {
    for (const BlockRecord& block : variant.blocks)
      summary.steps += std::uint64_t{block.depth} * std::max(block.exits, 1U);
  }
}

std::string explain_no_model(const CheckedProgram& program, const Failures& failures) {
  if (failures.examples.empty()) return "there is no model: a `fail` rule closed every candidate";
  std::string text = "there is no model: the last candidates were closed ";
  text += is_time(failures.at)
              ? "at " + print_value(program.time_type, static_cast<Word>(failures.at))
              : "before all time points";
  text += " by";
  for (const Failures::Example& example : failures.examples) {
    const Span span = program.rules.at(example.rule).span;
    text +=
        fmt::format("\n  {}: {}", locate(program.sources, span), excerpt(program.sources, span));
    if (!example.bindings.empty()) text += "\n    with " + example.bindings;
  }
  return text;
}

std::string explain_no_model(const CheckedProgram& program, const GraphRecord& graph) {
  const auto last = std::ranges::max_element(
      graph.variants, {}, [](const auto& entry) { return entry.second.failures.at; });
  std::string text = explain_no_model(program, last->second.failures);
  if (const std::size_t revised = count_revised(graph); revised > 0) {
    text += fmt::format("\n  {} revised input{} no model either", revised,
                        revised == 1 ? " has" : "s have");
  }
  return text;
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
