#include "engine/state/layout.h"

#include <algorithm>
#include <set>

#include "engine/language/checked/walk_atoms.h"
#include "storage/base/assert.h"

namespace varve {

std::vector<Moment> static_moments_of(const CheckedProgram& program) {
  std::multimap<std::size_t, const Rule*> static_rules;
  for (const Rule& rule : program.rules) {
    for (const Head& head : rule.heads) {
      const Predicate& predicate = program.predicates[head.predicate];
      if (!predicate.schema.timed) static_rules.emplace(predicate.stratum, &rule);
    }
  }
  std::set<std::size_t> chosen;  // The strata that a choice can affect.
  for (const auto& [stratum, rule] : static_rules) {
    bool affected = rule->form == Rule::Form::Or;
    for_each_atom(rule->body, [&](const Atom& atom, bool) {
      const Predicate& read = program.predicates[atom.predicate];
      affected |= !read.input && chosen.contains(read.stratum);
    });
    if (affected) chosen.insert(stratum);
  }
  std::vector<Moment> static_moments;
  for (const Predicate& predicate : program.predicates) {
    const bool is_chosen = !predicate.input && chosen.contains(predicate.stratum);
    static_moments.push_back(predicate.schema.timed ? kAfterAll
                             : is_chosen            ? kStaticChoiceMoment
                                                    : kStaticMoment);
  }
  return static_moments;
}

Slots entity_key(const Predicate& predicate) {
  Slots key = predicate.entity;
  std::erase(key, 0);
  std::ranges::sort(key);
  return key;
}

std::string catalog_name(const CheckedProgram& program, PredicateId predicate) {
  if (predicate < kFirstDeclared) return predicate == kNow ? "$now" : "$step";
  return program.predicates[predicate].schema.name;
}

Layout::Layout(std::shared_ptr<const CheckedProgram> program, const CatalogRecord& catalog)
    : program_(std::move(program)),
      static_moments_(static_moments_of(*program_)),
      scheduling_(scheduling_of(*program_)) {
  for (PredicateId p = 0; p < program_->predicates.size(); ++p) {
    const auto found = catalog.predicates.find(catalog_name(*program_, p));
    if (found == catalog.predicates.end()) throw_damaged("a predicate is not in the catalog");
    std::vector<Table>& tables = tables_.emplace_back();
    tables.push_back(Table::primary(found->second.table, program_->predicates[p].schema));
    for (const CatalogRecord::Index& index : found->second.indexes) {
      tables.push_back(Table::index(tables[0], index.table, index.key, index.omitted, index.name));
    }
    predicates_[found->second.table] = p;
    const Slots key = entity_key(program_->predicates[p]);
    const auto index = std::ranges::find_if(
        tables, [&](const Table& table) { return table.key == key && table.omitted == 0; });
    entity_indexes_.push_back(key.empty() || index == tables.end() ? nullptr : &*index);
  }
}

Slots Layout::best_key(PredicateId predicate, const Slots& known) const {
  const auto is_known = [&](std::size_t slot) { return std::ranges::count(known, slot) > 0; };
  Slots best;
  while (!primary(predicate).schema->timed && is_known(best.size() + 1))
    best.push_back(best.size() + 1);
  for (const Table& table : tables(predicate)) {
    if (table.key.size() > best.size() && std::ranges::all_of(table.key, is_known))
      best = table.key;
  }
  return best;
}

Table Layout::table_by(PredicateId predicate, const Slots& key) const {
  const auto found = std::ranges::find(tables(predicate), key, &Table::key);
  if (found != tables(predicate).end()) return *found;
  VARVE_ASSERT(primary_serves(*primary(predicate).schema, key));
  return Table::index(primary(predicate), primary(predicate).id, key);
}

PredicateId Layout::predicate_of(TableId table) const {
  const auto found = predicates_.find(table);
  if (found == predicates_.end()) throw_damaged("a table is not in the catalog");
  return found->second;
}

const Table& Layout::waiting() {
  static const Type kInt{Kind::Int, "int"};
  static const Type kBytes{Kind::Text, "text"};
  static const Schema kSchema{
      "$waiting",
      {{"due", &kInt}, {"before_time", &kInt}, {"origin", &kInt}, {"item", &kBytes}},
      true};
  static const Table kTable = Table::primary(0, kSchema);
  return kTable;
}

}  // namespace varve
