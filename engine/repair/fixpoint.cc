#include "engine/repair/fixpoint.h"

#include <algorithm>
#include <utility>

namespace varve {

Fixpoint::Group Fixpoint::group_of(const Word* row) const {
  Group group;
  group.reserve(stratum_.pivots.size());
  for (const std::uint32_t slot : stratum_.pivots) group.push_back(row[slot]);
  return group;
}

FactChanges Fixpoint::decide(const PossibleChanges& possible, const std::vector<Ground>& given) {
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
    tools_.after.relation(p).on_disk = times_between(kMinTime, moment_);
  }
  for (const Ground& fact : given) {
    if (rederived_.contains(group_of(fact.row.data()))) insert(fact.predicate, fact.row.data());
  }
  for (const Group& group : rederived_) seed(group);
  close();
  for (auto& [p, best] : best_) {
    tools_.after.relation(p).truncate(0);
    best.append_all(tools_.after.relation(p).log);
  }
  for (const PredicateId p : stratum_.predicates) compare_with_stored(p);
  forget_rows();
  sees_stored_ = true;
}

/// Applies every rule once, for the heads in this group.
void Fixpoint::seed(const Group& group) {
  for (const std::size_t number : stratum_.rules) {
    const Head& head = tools_.layout.program().rules[number].heads[0];
    const Schema& schema = *tools_.layout.primary(head.predicate).schema;
    Fixed fixed;
    bool fits = true;
    for (std::size_t i = 0; i < group.size(); ++i) {
      const Expr& argument = head.arguments[stratum_.pivots[i] - schema.slot(0)];
      if (argument.form == Expr::Form::Variable) fits &= fix(fixed, argument.variable, group[i]);
    }
    // A rule that computes its pivots serves all groups at once.
    if (!fits || (fixed.empty() && &group != &*rederived_.begin())) continue;
    Rows heads(schema.width());
    tools_.runner.run(tools_.after, number, fixed, moment_, heads);
    for (std::size_t i = 0, count = heads.size(); i < count; ++i) {
      if (rederived_.contains(group_of(heads[i]))) insert(head.predicate, heads[i]);
    }
  }
}

void Fixpoint::compare_with_stored(PredicateId predicate) {
  const Schema& schema = *tools_.layout.primary(predicate).schema;
  const Slots key = schema.timed ? Slots() : tools_.layout.best_key(predicate, stratum_.pivots);
  std::set<TaskFinder::Known> series;
  for (const Group& group : rederived_) {
    TaskFinder::Known known;
    for (const std::uint32_t slot : key) {
      known.emplace_back(slot,
                         group[std::ranges::find(stratum_.pivots, slot) - stratum_.pivots.begin()]);
    }
    series.insert(std::move(known));
  }

  RowLog& derived = tools_.after.relation(predicate).log;
  std::vector<bool> is_stored(derived.size());
  Ground fact{predicate, std::vector<Word>(schema.width())};
  for (const TaskFinder::Known& known : series) {
    tools_.task_finder.scan(
        tools_.after.source(predicate), predicate, known,
        schema.timed ? times_between(moment_, moment_ + 1) : TimeRange{}, kAllSlots,
        [&](const Word* row) {
          for (std::size_t slot = 0; slot < fact.row.size(); ++slot) {
            fact.row[slot] = copy_to(tools_.pool, schema.slot_type(slot), row[slot]);
          }
          if (const std::size_t place = derived.find(fact.row.data()); place != RowLog::kAbsent) {
            is_stored[place] = true;
          } else if (rederived_.contains(group_of(fact.row.data()))) {
            changes_.emplace_back(fact, false);
          }
          return true;
        });
  }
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
    const RowLog& log = tools_.after.relation(p).log;
    for (std::size_t i = 0; i < log.size(); ++i)
      changes_.push_back({{p, {log[i], log[i + 1]}}, true});
  }
  forget_rows();
}

/// Semi-naively, from the rows that are not yet visible.
void Fixpoint::close() {
  const std::vector<Rule>& rules = tools_.layout.program().rules;
  for (bool grew = true; std::exchange(grew, false);) {
    for (auto& [p, best] : best_) best.pass_on_improved(tools_.after.relation(p).log);
    for (const PredicateId p : stratum_.predicates) {
      Relation& relation = tools_.after.relation(p);
      relation.delta = std::exchange(relation.visible, relation.log.size());
      grew |= relation.delta < relation.visible;
    }
    for (const auto& [number, position] : stratum_.recursions) {
      const Relation& read = tools_.after.relation(rules[number].body[position].atom.predicate);
      const PredicateId head = rules[number].heads[0].predicate;
      // In parts, so that the heads of a large round are never all held at once.
      constexpr std::size_t kRowsAtOnce = 1024;
      for (std::size_t first = read.delta; first < read.visible; first += kRowsAtOnce) {
        Rows heads(tools_.layout.primary(head).schema->width());
        tools_.runner.run_on(tools_.after, number, position,
                             {&read.log, first, std::min(first + kRowsAtOnce, read.visible)},
                             moment_, heads);
        for (std::size_t i = 0, count = heads.size(); i < count; ++i) insert(head, heads[i]);
        tools_.poll();
      }
    }
  }
}

void Fixpoint::insert(PredicateId predicate, const Word* row) {
  RowLog& log = tools_.after.relation(predicate).log;
  if ((is_time(moment_) && row[0] != moment_) || log.find(row) != RowLog::kAbsent) return;
  if (const Predicate& declared = tools_.layout.program().predicates[predicate]; declared.best) {
    best_.try_emplace(predicate, declared).first->second.offer(row, 1);
    return;
  }
  if (!sees_stored_ || !tools_.holds({predicate, {row, row + log.width()}})) log.append(row, 1);
}

void Fixpoint::forget_rows() {
  for (const PredicateId p : stratum_.predicates) {
    Relation& relation = tools_.after.relation(p);
    relation.truncate(0);
    relation.on_disk = {};
  }
}

}  // namespace varve
