#include "engine/eval/working_set.h"

#include <algorithm>
#include <utility>

#include "engine/state/division.h"
#include "storage/base/assert.h"

namespace varve {

WorkingSet::WorkingSet(const Layout& layout, Stored stored, std::size_t budget, std::size_t windows,
                       std::size_t threads, Pool* shared_pool)
    : own_pool_(threads > 1 ? Pool::concurrent() : Pool()),
      pool(shared_pool != nullptr ? *shared_pool : own_pool_),
      saved_windows(windows),
      layout_(layout),
      stored_(std::move(stored)),
      budget_(budget),
      threads_(threads) {
  const std::vector<Predicate>& predicates = program().predicates;
  relations.reserve(predicates.size());
  for (PredicateId p = 0; p < predicates.size(); ++p) {
    Relation& relation = relations.emplace_back(predicates[p].schema.width());
    relation.is_derived = !predicates[p].input && layout.lead(p) == 0;
    relation.is_looked_up = predicates[p].shared && predicates[p].input;
  }
  add_lane();
}

Lane& WorkingSet::add_lane() {
  const std::size_t allowance = budget_ / 4 / (lanes.empty() ? 1 : threads_);
  Lane& lane = lanes.emplace_back(pool, allowance, saved_windows, relations.size());
  for (Relation& relation : relations) lane.relations.push_back(&relation);
  for (LookupIndex& index : indexes) lane.indexes.push_back(&index.memory);
  return lane;
}

void WorkingSet::add_windows(std::size_t count) {
  saved_windows.resize(count);
  for (Lane& lane : lanes) lane.windows.resize(count);
}

void WorkingSet::drop_views() {
  for (Lane& lane : lanes) lane.view.reset();
}

const Table* WorkingSet::stored_table(const IndexSpec& spec) {
  const std::span<const Table> tables = layout_.tables(spec.predicate);
  for (const Slots* key : {&spec.key, &spec.stored_key}) {
    if (const auto found = std::ranges::find(tables, *key, &Table::key); found != tables.end()) {
      return &*found;
    }
  }
  if (!primary_serves(*tables[0].schema, spec.stored_key)) return nullptr;
  return &prefixes_.emplace_back(layout_.table_by(spec.predicate, spec.stored_key));
}

void WorkingSet::add_indexes(const std::vector<IndexSpec>& specs, std::size_t shards) {
  while (indexes.size() < specs.size()) {
    const IndexSpec& spec = specs[indexes.size()];
    Relation& relation = relations[spec.predicate];
    LookupIndex& index = indexes.emplace_back(spec, spec.history ? shards : 1);
    for (Lane& lane : lanes) lane.indexes.push_back(&index.memory);
    if (!spec.history) {
      relation.present_indexes.push_back(&index.memory);
      continue;
    }
    index.stored = stored_table(spec);
    index.outlives_resets = relation.is_looked_up;
    if (spec.key.empty()) {
      relation.keeps_log |= !relation.is_looked_up;
      continue;
    }
    if (!relation.is_looked_up) relation.history_indexes.push_back(&index.memory);
    for (const std::uint32_t slot : index.stored != nullptr ? index.stored->key : spec.key) {
      index.stored_places.push_back(std::ranges::find(spec.key, slot) - spec.key.begin());
    }
    if (index.stored != nullptr && index.stored->schema->timed && !index.stored->key.empty() &&
        !is_keyed_search(program())) {
      index.filter = &filters_[index.stored];
    }
  }
}

void WorkingSet::load_constants(LookupIndex& index) {
  const Schema& schema = program().predicates[index.spec.predicate].schema;
  KeyIndex::Only only;
  for (const auto& [slot, values] : index.spec.only) {
    std::vector<Word>& words = only.emplace_back(slot, 0).second;
    for (std::string_view bytes : values)
      words.push_back(decode(schema.slot_type(slot), bytes, pool));
  }
  index.memory.take_only(std::move(only));
}

void WorkingSet::empty_relation(PredicateId predicate) {
  for (Lane& lane : lanes) lane.arrangements.clear();
  Relation& relation = relations[predicate];
  for (const auto* some : {&relation.present_indexes, &relation.history_indexes}) {
    for (KeyIndex* index : *some) {
      index->clear();
      index->resume_at(0);
    }
  }
  relation.log.clear();
  relation.rows_seen = 0;
  relation.flushed = relation.delta = relation.visible = relation.checked = 0;
}

void WorkingSet::clear_pool() {
  pool.clear();
  for (Lane& lane : lanes) {
    lane.cache.clear(true);
    lane.arrangements.clear();
    lane.windows.trim(budget_ / 4 / lanes.size());
  }
}

void WorkingSet::reset(Moment origin, bool goes_on) {
  // A filter stays of use when the same history only grows.
  for (auto& [table, filter] : filters_) {
    if (!goes_on || origin < origin_) filter.clear();
  }
  origin_ = origin;
  for (Lane& lane : lanes) {
    lane.cache.clear(false);
    std::ranges::fill(lane.seeks, 0);
  }
  for (LookupIndex& index : indexes) load_constants(index);
  for (PredicateId p = 0; p < relations.size(); ++p) {
    Relation& relation = relations[p];
    empty_relation(p);
    const Moment computed_at = layout_.static_moment(p);
    if (computed_at == kAfterAll) {
      relation.on_disk = times_between(kMinTime, relation.is_looked_up ? kAfterAll : origin);
    } else {
      // A static predicate's rows have time 0. Whoever feeds them all in says so.
      relation.on_disk = computed_at < origin || !relation.is_derived ? TimeRange{0, 0} : kNoTime;
    }
    if (relation.on_disk.empty() || (relation.history_indexes.empty() && !relation.keeps_log)) {
      continue;
    }
    if (stored_facts(p).is_void()) relation.on_disk = kNoTime;
  }
}

void WorkingSet::allow_trimming(PredicateId predicate, Moment end) {
  const auto time = static_cast<Word>(std::clamp<Moment>(end, kMinTime, kMaxTime));
  for (KeyIndex* index : relations[predicate].history_indexes) index->allow_trimming_before(time);
}

void WorkingSet::reveal(std::span<const PredicateId> predicates, ThreadPool& threads) {
  std::vector<std::tuple<const RowLog*, KeyIndex*, std::size_t>> shards;
  for (const PredicateId predicate : predicates) {
    Relation& relation = relations[predicate];
    const std::size_t rows =
        relation.log.size() - std::exchange(relation.visible, relation.log.size());
    for (KeyIndex* index : relation.history_indexes) {
      if (rows < sizes.slice) {
        index->follow(relation.log, relation.visible);
        continue;
      }
      for (std::size_t i = 0; i < index->shards(); ++i)
        shards.emplace_back(&relation.log, index, i);
    }
  }
  threads.for_each(shards.size(), [&](std::size_t i, std::size_t) {
    const auto [log, index, shard] = shards[i];
    index->follow_in_shard(*log, log->size(), shard);
  });
  for (const auto& [log, index, shard] : shards) index->resume_at(log->size());
}

void WorkingSet::tend_filters(ThreadPool& threads) {
  for (auto& [table, filter] : filters_) {
    const PredicateId predicate = layout_.predicate_of(table->primary_id);
    const TimeRange on_disk = relations[predicate].on_disk;
    const Moment end = Moment{on_disk.last} + 1;
    if (on_disk.empty() || !filter.is_due(end, 0)) continue;
    const FactSource facts = stored_facts(predicate);
    const std::uint64_t rows = estimate_count(facts);
    if (!filter.is_due(end, rows)) continue;
    filter.cover(facts, layout_.primary(predicate), table->key, end, rows,
                 budget_ / 4 / filters_.size(), threads);
  }
}

FactSource WorkingSet::stored_facts(PredicateId predicate, Lane& lane) {
  std::unique_lock lock(stored_mutex_);
  FactSource facts = stored_facts(predicate);
  lock.unlock();
  if (&lane == &lanes.front()) return facts;
  if (!lane.view) lane.view = facts.store->fork();
  facts.store = &*lane.view;
  return facts;
}

void WorkingSet::forget_windows_from(Moment moment) {
  saved_windows.forget_from(moment);
  for (Lane& lane : lanes) {
    if (lane.windows.memory() > 0) lane.windows.forget_from(moment);
  }
}

std::uint64_t WorkingSet::seeks(PredicateId predicate) const {
  std::uint64_t reads = 0;
  for (const Lane& lane : lanes) reads += lane.seeks[predicate];
  return reads;
}

std::vector<IndexSpec> WorkingSet::badly_shared_indexes() const {
  std::vector<IndexSpec> specs;
  for (const LookupIndex& index : indexes) {
    if (index.rows_discarded >= sizes.flush &&
        16 * index.rows_discarded > estimate_count(stored_facts(index.spec.predicate)))
      specs.push_back(index.spec);
  }
  return specs;
}

std::size_t WorkingSet::cache_memory() const {
  std::size_t bytes = 0;
  for (const Lane& lane : lanes) bytes += lane.cache.memory();
  return bytes;
}

std::size_t WorkingSet::memory() const {
  std::size_t bytes = pool.memory() + cache_memory();
  for (const Lane& lane : lanes) bytes += lane.windows.memory() + lane.arrangements.memory();
  for (const Relation& relation : relations) bytes += relation.log.memory();
  for (const LookupIndex& index : indexes) bytes += index.memory.memory();
  for (const auto& [table, filter] : filters_) bytes += filter.memory();
  return bytes;
}

}  // namespace varve
