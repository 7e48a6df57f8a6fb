#include "query/explain/splits.h"

#include <algorithm>
#include <map>
#include <set>

#include "engine/state/progress.h"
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

std::vector<Splits::Stretch> Splits::history(std::size_t model) const {
  const RecordMap<PathRecord>& paths = reader_->forest().paths;
  std::vector<Stretch> stretches;
  for (PathId id = reader_->path_of(model); id != kNoId; id = paths[id].parent) {
    // An ancestor that began no earlier than its child gave the child nothing of its own.
    if (stretches.empty() || paths[id].from < stretches.back().first) {
      stretches.emplace_back(paths[id].from, id);
    }
  }
  std::ranges::reverse(stretches);
  return stretches;
}

Parting Splits::first_parting(const ModelGroup& group) const {
  throw_if_cancelled(reader_->options());
  Parting parting;
  const std::vector<Stretch> first = history(group.front());
  for (const std::size_t model : group) {
    const std::vector<Stretch> other = history(model);
    const auto [a, b] = std::ranges::mismatch(first, other);
    if (a != first.end()) parting.at = std::min(parting.at, a->first);
    if (b != other.end()) parting.at = std::min(parting.at, b->first);
  }
  std::map<PathId, std::size_t> way_of;
  for (const std::size_t model : group) {
    PathId owner = kNoId;
    for (const auto& [from, path] : history(model)) {
      if (from <= parting.at) owner = path;
    }
    const auto [entry, is_new] = way_of.try_emplace(owner, parting.ways.size());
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
