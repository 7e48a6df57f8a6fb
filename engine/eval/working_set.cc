#include "engine/eval/working_set.h"

#include <algorithm>

#include "storage/base/assert.h"

namespace varve {

WorkingSet::WorkingSet(const Ledger& ledger, std::size_t budget, std::size_t window_count)
    : archive(pool, budget / 4), windows(window_count), ledger_(ledger) {
  relations.reserve(ledger.program().predicates.size());
  for (const Predicate& predicate : ledger.program().predicates) {
    relations.emplace_back(predicate.schema.width()).is_derived = !predicate.input;
  }
}

void WorkingSet::add_indexes(const std::vector<IndexSpec>& specs) {
  while (indexes.size() < specs.size()) {
    const IndexSpec& spec = specs[indexes.size()];
    Relation& relation = relations[spec.predicate];
    Index& index = indexes.emplace_back(Index{spec, {spec.key, relation.log.width()}});
    if (!spec.history) {
      relation.present_indexes.push_back(&index.memory);
      continue;
    }
    const std::span<const Table> tables = ledger_.layout().tables(spec.predicate);
    const auto stored = std::ranges::find(tables, spec.key, &Table::key);
    if (stored != tables.end()) index.stored = &*stored;
    if (spec.key.empty()) {
      relation.keeps_log = true;
    } else {
      relation.history_indexes.push_back(&index.memory);
    }
  }
}

void WorkingSet::reset(PathId path, Moment origin) {
  path_ = path;
  origin_ = origin;
  archive.clear();
  for (Index& index : indexes) {
    index.memory.clear();
    index.memory.resume_at(0);
  }
  for (PredicateId p = 0; p < relations.size(); ++p) {
    Relation& relation = relations[p];
    relation.log.clear();
    relation.archive_reads = 0;
    relation.flushed = relation.delta = relation.visible = relation.checked = 0;
    const Moment computed_at = ledger_.layout().static_moment(p);
    if (computed_at == kAfterAll) {
      relation.archived = times_between(kMinTime, origin);
    } else {
      // A static predicate's rows have time 0. Whoever feeds them all in says so.
      relation.archived = computed_at < origin || !relation.is_derived ? TimeRange{0, 0} : kNoTime;
    }
    if (relation.archived.empty() || (relation.history_indexes.empty() && !relation.keeps_log)) {
      continue;
    }
    const FactSource stored = stored_facts(p);
    if (stored.slices.empty() && !stored.patch) relation.archived = kNoTime;
  }
}

void WorkingSet::allow_trimming(Moment end) {
  const auto derived_end = static_cast<Word>(std::clamp<Moment>(end, kMinTime, kMaxTime));
  for (Index& index : indexes) {
    if (!index.spec.history) continue;
    index.memory.allow_trimming_before(relations[index.spec.predicate].is_derived ? derived_end
                                                                                  : kMaxTime);
  }
}

void WorkingSet::undo_from(Moment moment) {
  VARVE_ASSERT(moment >= origin_);
  for (PredicateId p = 0; p < relations.size(); ++p) {
    Relation& relation = relations[p];
    const RowLog& log = relation.log;
    if (log.size() == 0) continue;
    if (const Moment computed_at = ledger_.layout().static_moment(p); computed_at != kAfterAll) {
      if (computed_at >= moment) relation.truncate(0);
    } else if (log[log.size() - 1][0] >= moment) {
      const auto time = static_cast<Word>(std::max<Moment>(moment, kMinTime));
      relation.truncate(rows_before(log.data(), log.size(), log.width(), time));
    }
  }
}

std::size_t WorkingSet::memory() const {
  std::size_t bytes = pool.memory() + archive.memory() + windows.memory();
  for (const Relation& relation : relations) bytes += relation.log.memory();
  for (const Index& index : indexes) bytes += index.memory.memory();
  return bytes;
}

}  // namespace varve
