#include "engine/repair/fixpoint.h"

#include <algorithm>
#include <utility>

#include "storage/base/assert.h"

namespace varve {

Fixpoint::Group Fixpoint::group_of(const Word* row) const {
  Group group;
  group.reserve(stratum_.pivots.size());
  for (const std::uint32_t slot : stratum_.pivots) group.emplace_back(slot, row[slot]);
  return group;
}

FactChanges Fixpoint::decide(const PossibleChanges& possible, const std::vector<Ground>& given) {
  // The logs hold nothing but what this derives.
  for (const PredicateId p : stratum_.predicates) VARVE_ASSERT(after_.relation(p).log.size() == 0);
  for (const Ground& fact : possible.lost) rederived_.insert(group_of(fact.row.data()));
  for (const Ground& fact : possible.gained) {
    if (stratum_.improves) rederived_.insert(group_of(fact.row.data()));
  }
  if (!rederived_.empty()) derive_again(given);
  extend(possible.gained);
  return std::move(changes_);
}

void Fixpoint::derive_again(const std::vector<Ground>& given) {
  sees_stored_ = false;
  for (const PredicateId p : stratum_.predicates) {
    after_.relation(p).on_disk = times_between(kMinTime, moment_);
  }
  for (const Ground& fact : given) {
    if (rederived_.contains(group_of(fact.row.data()))) insert(fact.predicate, fact.row.data());
  }
  for (const Group& group : rederived_) seed(group);
  close();
  for (auto& [p, best] : best_) {
    after_.relation(p).truncate(0);
    best.append_all(after_.relation(p).log);
  }
  for (const PredicateId p : stratum_.predicates) compare_with_stored(p);
  forget_rows();
  sees_stored_ = true;
}

/// Applies every rule once, for the heads in this group.
void Fixpoint::seed(const Group& group) {
  for (const std::size_t number : stratum_.rules) {
    const PredicateId head = layout_.program().rules[number].heads[0].predicate;
    const std::optional<Fixed> fixed = fixed_by_head(layout_.program(), number, group);
    // A rule that computes its pivots serves all groups at once.
    if (!fixed || (fixed->empty() && &group != &*rederived_.begin())) continue;
    const Rows heads = after_.run(number, *fixed, moment_);
    for (std::size_t i = 0, count = heads.size(); i < count; ++i) {
      if (rederived_.contains(group_of(heads[i]))) insert(head, heads[i]);
    }
  }
}

void Fixpoint::compare_with_stored(PredicateId predicate) {
  const Schema& schema = *layout_.primary(predicate).schema;
  const Slots key = schema.timed ? Slots() : layout_.best_key(predicate, stratum_.pivots);
  std::set<Known> series;
  for (Known known : rederived_) {
    std::erase_if(known,
                  [&](const auto& part) { return std::ranges::count(key, part.first) == 0; });
    series.insert(std::move(known));
  }

  RowLog& derived = after_.relation(predicate).log;
  std::vector<bool> is_stored(derived.size());
  Ground fact{predicate, std::vector<Word>(schema.width())};
  const auto compare = [&](const Word* row) {
    for (std::size_t slot = 0; slot < fact.row.size(); ++slot) {
      fact.row[slot] = copy_to(after_.pool(), schema.slot_type(slot), row[slot]);
    }
    if (const std::size_t place = derived.find(fact.row.data()); place != RowLog::kAbsent) {
      is_stored[place] = true;
    } else if (rederived_.contains(group_of(fact.row.data()))) {
      changes_.emplace_back(fact, false);
    }
    return true;
  };
  const TimeRange times = schema.timed ? times_between(moment_, moment_ + 1) : TimeRange{};
  for (const Known& known : series)
    finder_.scan(after_.source(predicate), predicate, known, times, kAllSlots, compare);
  for (std::size_t i = 0; i < is_stored.size(); ++i) {
    if (!is_stored[i]) changes_.push_back({{predicate, {derived[i], derived[i + 1]}}, true});
  }
}

void Fixpoint::extend(const std::set<Ground>& gained) {
  for (const Ground& fact : gained) {
    if (!rederived_.contains(group_of(fact.row.data()))) insert(fact.predicate, fact.row.data());
  }
  close();
  for (const PredicateId p : stratum_.predicates) {
    const RowLog& log = after_.relation(p).log;
    for (std::size_t i = 0; i < log.size(); ++i)
      changes_.push_back({{p, {log[i], log[i + 1]}}, true});
  }
  forget_rows();
}

/// Semi-naively, from the rows that are not yet visible.
void Fixpoint::close() {
  const std::vector<Rule>& rules = layout_.program().rules;
  for (bool grew = true; std::exchange(grew, false);) {
    for (auto& [p, best] : best_) best.pass_on_improved(after_.relation(p).log);
    for (const PredicateId p : stratum_.predicates) {
      Relation& relation = after_.relation(p);
      relation.delta = std::exchange(relation.visible, relation.log.size());
      grew |= relation.delta < relation.visible;
    }
    for (const auto& [number, position] : stratum_.recursions) {
      const Relation& read = after_.relation(rules[number].body[position].atom.predicate);
      const PredicateId head = rules[number].heads[0].predicate;
      // In parts, so that the heads of a large round are never all held at once.
      constexpr std::size_t kRowsAtOnce = 1024;
      for (std::size_t first = read.delta; first < read.visible; first += kRowsAtOnce) {
        const LogRange part{&read.log, first, std::min(first + kRowsAtOnce, read.visible)};
        const Rows heads = after_.run_on(number, position, part, moment_);
        for (std::size_t i = 0, count = heads.size(); i < count; ++i) insert(head, heads[i]);
        after_.poll();
      }
    }
  }
}

void Fixpoint::insert(PredicateId predicate, const Word* row) {
  RowLog& log = after_.relation(predicate).log;
  if ((is_time(moment_) && row[0] != moment_) || log.find(row) != RowLog::kAbsent) return;
  if (const Predicate& declared = layout_.program().predicates[predicate]; declared.best) {
    best_.try_emplace(predicate, declared).first->second.offer(row, 1);
    return;
  }
  if (!sees_stored_ || !after_.holds({predicate, {row, row + log.width()}})) log.append(row, 1);
}

void Fixpoint::forget_rows() {
  for (const PredicateId p : stratum_.predicates) {
    Relation& relation = after_.relation(p);
    relation.truncate(0);
    relation.on_disk = {};
  }
}

}  // namespace varve
