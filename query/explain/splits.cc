#include "query/explain/splits.h"

#include <algorithm>
#include <map>
#include <set>

#include "engine/state/entity_models.h"
#include "engine/state/progress.h"
#include "storage/table/scan.h"
#include "storage/value/print.h"

namespace varve {

Splits::Splits(const Reader& reader) : reader_(&reader) {
  std::set<PredicateId> offered;
  for (const Rule& rule : reader.program().written_rules()) {
    if (rule.form != Rule::Form::Or) continue;
    for (const Head& head : rule.heads) offered.insert(head.predicate);
  }
  offered_.assign(offered.begin(), offered.end());
}

const Splits::Ways& Splits::history(std::size_t model) const {
  const auto [entry, is_new] = histories_.try_emplace(model);
  if (!is_new) return entry->second;
  for (Ranking::Walk walk = reader_->models()->walk(model); walk.next();) {
    if (walk.has_choice()) entry->second.emplace_back(walk.moment(), walk.way());
  }
  return entry->second;
}

// Paths that have taken the same ways so far are at the same node, and so have their next choice at
// the same moment.
Parting Splits::first_parting(const ModelGroup& group) const {
  throw_if_cancelled(reader_->options());
  const Ways& first = history(group.front());
  auto step = static_cast<std::ptrdiff_t>(first.size());
  for (const std::size_t model : group)
    step = std::min(step, std::ranges::mismatch(first, history(model)).in1 - first.begin());

  Parting parting{first.at(step).first};
  std::map<std::size_t, std::size_t> places;
  for (const std::size_t model : group) {
    const auto [entry, is_new] =
        places.try_emplace(history(model).at(step).second, parting.ways.size());
    if (is_new) parting.ways.emplace_back();
    parting.ways[entry->second].push_back(model);
  }
  return parting;
}

std::vector<std::string> Splits::offered_facts(std::size_t model, Moment at) const {
  std::vector<std::string> facts;
  for (const PredicateId predicate : offered_) {
    const Table& table = reader_->layout().primary(predicate);
    if (table.schema->timed != is_time(at)) continue;
    Scan scan(reader_->facts(model, predicate), table, nullptr,
              {.times = is_time(at) ? times_between(at, at + 1) : TimeRange{}});
    Pool pool;
    std::set<std::string> sorted;
    for (Rows rows(table.schema->width()); scan.next(pool, rows);) {
      for (std::size_t i = 0; i < rows.size(); ++i) {
        sorted.insert(encode_row(*table.schema, rows[i]));
      }
    }
    for (const std::string& bytes : sorted) facts.push_back(print_fact(*table.schema, bytes));
  }
  return facts;
}

std::vector<std::vector<std::string>> Splits::choices(const Parting& parting) const {
  std::vector<std::vector<std::string>> choices;
  std::map<std::string, std::size_t> ways_with;
  for (const ModelGroup& way : parting.ways) {
    choices.push_back(offered_facts(way.front(), parting.at));
    for (const std::string& fact : choices.back()) ++ways_with[fact];
  }
  for (std::vector<std::string>& facts : choices) {
    std::erase_if(facts, [&](const std::string& f) { return ways_with[f] == choices.size(); });
  }
  return choices;
}

}  // namespace varve
