#include "engine/write/indexes.h"
#include "storage/table/stored.h"
#include "storage/table/table_set.h"

#include <absl/strings/match.h>
#include <fmt/format.h>

#include <algorithm>

namespace varve {
namespace {

using StoredIndex = CatalogRecord::Index;

/// SQL names ignore letter case.
StoredIndex* find_index(CatalogRecord& catalog, const std::string& name) {
  for (auto& [predicate, entry] : catalog.predicates) {
    for (StoredIndex& index : entry.indexes) {
      if (absl::EqualsIgnoreCase(index.name, name)) return &index;
    }
  }
  return nullptr;
}

std::string automatic_name(CatalogRecord& catalog, const Schema& schema,
                           const std::vector<std::uint32_t>& key) {
  std::string name = schema.name + "_by";
  for (const std::uint32_t slot : key) name += "_" + schema.columns[slot - schema.slot(0)].name;
  while (find_index(catalog, name) != nullptr) name += "_";
  return name;
}

/// The tables of the indexes that have one of their own.
std::set<TableId> index_tables(const CatalogRecord& catalog) {
  std::set<TableId> tables;
  for (const auto& [predicate, entry] : catalog.predicates) {
    for (const StoredIndex& index : entry.indexes) tables.insert(index.table);
    tables.erase(entry.table);
  }
  return tables;
}

/// Lets `edit` change each extent of a predicate.
void edit_extents(Ledger& ledger, TableId primary,
                  const std::function<void(SegmentId, Extent&)>& edit) {
  const auto edit_in = [&](SegmentId id, const std::map<TableId, Extent>& extents) {
    if (extents.contains(primary))
      ledger.edit_extent(id, primary, [&](Extent& extent) { edit(id, extent); });
  };
  edit_in(kInputSegment, ledger.state.inputs);
  for (const auto& [id, extents] : ledger.state.overlays) edit_in(id, extents);
  edit_in(ledger.bulk.segment, ledger.bulk.extents);
}

void add_index(const Schema& schema, StoredIndex index, CatalogRecord::Tables& tables,
               CatalogRecord& catalog) {
  index.table = primary_serves(schema, index.key) ? tables.table : catalog.next_table++;
  if (index.name.empty()) index.name = automatic_name(catalog, schema, index.key);
  tables.indexes.push_back(std::move(index));
}

/// The index that a lookup would have if it shared none.
StoredIndexSpec own_index(const IndexSpec& spec, const ProgramPlan& plan) {
  StoredIndexSpec own =
      *std::ranges::find_if(plan.stored_indexes, [&](const StoredIndexSpec& shared) {
        return shared.predicate == spec.predicate && shared.key == spec.stored_key;
      });
  own.key = spec.key;
  return own;
}

}  // namespace

bool choose_indexes(const Plans& plans, CatalogRecord& catalog) {
  const ProgramPlan& plan = plans.bulk;
  const auto serves = [](const StoredIndex& index, const StoredIndexSpec& spec) {
    return index.key == spec.key && std::ranges::includes(spec.omitted, index.omitted);
  };
  std::vector<StoredIndexSpec> of_use = plans.stored_indexes;
  for (const ProgramPlan* part : {&plan, plans.search ? &*plans.search : &plan}) {
    for (const IndexSpec& spec : part->indexes) {
      if (spec.key != spec.stored_key && !is_keyed_search(part->program))
        of_use.push_back(own_index(spec, *part));
    }
  }
  bool changed = false;
  for (PredicateId p = 0; p < plan.program.predicates.size(); ++p) {
    const auto is_useless = [&](const StoredIndex& index) {
      return !index.by_user && std::ranges::none_of(of_use, [&](const auto& spec) {
        return spec.predicate == p && serves(index, spec);
      });
    };
    auto& stored = catalog.predicates.at(catalog_name(plan.program, p)).indexes;
    changed |= std::erase_if(stored, is_useless) > 0;
  }
  for (const StoredIndexSpec& spec : plans.stored_indexes) {
    CatalogRecord::Tables& tables =
        catalog.predicates.at(catalog_name(plan.program, spec.predicate));
    if (std::ranges::any_of(tables.indexes, [&](auto& index) { return serves(index, spec); }))
      continue;
    add_index(plan.program.predicates[spec.predicate].schema,
              {.key = spec.key, .omitted = spec.omitted}, tables, catalog);
    changed = true;
  }
  return changed;
}

void adopt_catalog(CatalogRecord catalog, const std::shared_ptr<const CheckedProgram>& program,
                   const Transaction& txn) {
  Ledger& ledger = txn.ledger;
  const std::set<TableId> before = index_tables(ledger.catalog());
  const std::set<TableId> after = index_tables(catalog);
  for (const auto& [predicate, entry] : ledger.catalog().predicates) {
    for (const StoredIndex& index : entry.indexes) {
      if (!before.contains(index.table) || after.contains(index.table)) continue;
      const TableId table = index.table;
      edit_extents(ledger, entry.table, [&](SegmentId segment, Extent& extent) {
        erase_prefix(txn.store, keys::table_prefix(segment, table));
        extent.indexes.erase(table);
      });
    }
  }

  ledger.set_catalog(std::move(catalog), program);
  for (PredicateId p = 0; p < ledger.bulk_layout().program().predicates.size(); ++p) {
    const std::span<const Table> tables = ledger.bulk_layout().tables(p);
    for (const Table& index : tables) {
      if (!after.contains(index.id) || before.contains(index.id)) continue;
      WriteContext context(txn.store, txn.threads, txn.write_options(true));
      edit_extents(ledger, tables[0].id, [&](SegmentId segment, Extent& extent) {
        TableSet(segment, tables, extent, context).build_index(index);
      });
    }
  }
}

bool sync_indexes(const Plans& plans, const Transaction& txn) {
  CatalogRecord catalog = txn.ledger.catalog();
  if (!choose_indexes(plans, catalog)) return false;
  adopt_catalog(std::move(catalog), txn.ledger.shared_program(), txn);
  return true;
}

void add_own_indexes(const std::vector<IndexSpec>& specs, const ProgramPlan& plan,
                     const Transaction& txn) {
  CatalogRecord catalog = txn.ledger.catalog();
  for (const IndexSpec& spec : specs) {
    CatalogRecord::Tables& tables =
        catalog.predicates.at(catalog_name(plan.program, spec.predicate));
    if (std::ranges::count(tables.indexes, spec.key, &StoredIndex::key) > 0) continue;
    add_index(plan.program.predicates[spec.predicate].schema,
              {.key = spec.key, .omitted = own_index(spec, plan).omitted}, tables, catalog);
  }
  adopt_catalog(std::move(catalog), txn.ledger.shared_program(), txn);
}

void create_user_index(const Index& index, const Transaction& txn) {
  const auto refuse = [&](const std::string& why) {
    throw Error(Error::Kind::Query, fmt::format("cannot create index {}: {}", index.name, why));
  };
  const Schema& schema =
      txn.ledger.program()
          .predicates[txn.ledger.program().require(index.predicate, Error::Kind::Query)]
          .schema;
  std::vector<std::uint32_t> key;
  for (const std::string& name : index.columns) {
    auto column = std::ranges::find(schema.columns, name, &Column::name);
    if (column == schema.columns.end()) {
      column = std::ranges::find_if(
          schema.columns, [&](const Column& c) { return absl::EqualsIgnoreCase(c.name, name); });
    }
    if (column == schema.columns.end())
      refuse(fmt::format("{} has no column {}", schema.name, name));
    const auto slot = static_cast<std::uint32_t>(schema.slot(column - schema.columns.begin()));
    if (slot != 0 && std::ranges::count(key, slot) == 0) key.push_back(slot);
  }
  if (key.empty()) refuse(fmt::format("{} is stored in time order already", schema.name));
  CatalogRecord catalog = txn.ledger.catalog();
  if (index.name.empty()) refuse("it needs a name");
  if (find_index(catalog, index.name) != nullptr) refuse("an index of that name exists");

  // It takes the place of an automatic index with that key, and that one's rows if they are whole.
  CatalogRecord::Tables& tables = catalog.predicates.at(schema.name);
  const auto same = std::ranges::find_if(
      tables.indexes, [&](const StoredIndex& other) { return other.key == key && !other.by_user; });
  if (same != tables.indexes.end() && same->omitted.empty()) {
    *same = {same->table, key, index.name, true};
  } else {
    if (same != tables.indexes.end()) tables.indexes.erase(same);
    add_index(schema, {.key = key, .name = index.name, .by_user = true}, tables, catalog);
  }
  adopt_catalog(std::move(catalog), txn.ledger.shared_program(), txn);
}

void drop_user_index(const std::string& name, const Plans& plans, const Transaction& txn) {
  const ProgramPlan& plan = plans.bulk;
  CatalogRecord catalog = txn.ledger.catalog();
  const StoredIndex* found = find_index(catalog, name);
  if (found == nullptr) throw Error(Error::Kind::Query, fmt::format("no such index: {}", name));
  if (!found->by_user) {
    throw Error(Error::Kind::Query, fmt::format("cannot drop index {}: the rules need it", name));
  }
  // It goes back to the planner, which keeps it if the rules need it.
  for (PredicateId p = kFirstDeclared; p < plan.program.predicates.size(); ++p) {
    const Schema& schema = plan.program.predicates[p].schema;
    for (StoredIndex& index : catalog.predicates.at(schema.name).indexes) {
      if (&index != found) continue;
      index = {index.table, index.key, automatic_name(catalog, schema, index.key)};
    }
  }
  choose_indexes(plans, catalog);
  adopt_catalog(std::move(catalog), txn.ledger.shared_program(), txn);
}

}  // namespace varve
