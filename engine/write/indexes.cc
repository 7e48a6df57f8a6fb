#include "engine/write/indexes.h"

#include <absl/strings/match.h>
#include <fmt/format.h>

#include <algorithm>

#include "engine/write/bulk.h"
#include "storage/table/truncate.h"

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

std::set<TableId> index_tables(const CatalogRecord& catalog) {
  std::set<TableId> tables;
  for (const auto& [predicate, entry] : catalog.predicates) {
    for (const StoredIndex& index : entry.indexes) tables.insert(index.table);
  }
  return tables;
}

std::vector<SegmentId> segments_with(const Ledger& ledger, TableId primary) {
  if (ledger.state.inputs.contains(primary)) return {kInputSegment};
  std::vector<SegmentId> found;
  for (const auto& [id, segment] : ledger.segments.all()) {
    if (segment.extents.contains(primary)) found.push_back(id);
  }
  return found;
}

void build_index(const Table& primary, const Table& index, const Transaction& txn) {
  for (const SegmentId segment : segments_with(txn.ledger, primary.id)) {
    Sorter sorter({&index, 1}, sort_budget(txn));
    read_batches({&txn.store, {{segment}}}, primary, txn.options,
                 [&](Batch batch) { sorter.add(std::move(batch)); });
    sorter.merge_into(txn.store, segment,
                      {.stored_until = std::nullopt, .pace = bulk_pace(txn, true)});
  }
}

}  // namespace

void choose_indexes(const ProgramPlan& plan, CatalogRecord& catalog) {
  for (PredicateId p = 0; p < plan.program.predicates.size(); ++p) {
    std::vector<StoredIndex>& stored = catalog.predicates.at(catalog_name(plan.program, p)).indexes;
    std::erase_if(stored, [&](const StoredIndex& index) {
      return !index.by_user && std::ranges::count(plan.indexes, IndexSpec{p, index.key, true}) == 0;
    });
  }
  for (const IndexSpec& spec : plan.indexes) {
    if (!spec.history || spec.key.empty()) continue;
    std::vector<StoredIndex>& stored =
        catalog.predicates.at(catalog_name(plan.program, spec.predicate)).indexes;
    if (std::ranges::count(stored, spec.key, &StoredIndex::key) > 0) continue;
    const Schema& schema = plan.program.predicates[spec.predicate].schema;
    stored.push_back({catalog.next_table++, spec.key, automatic_name(catalog, schema, spec.key)});
  }
}

void adopt_catalog(CatalogRecord catalog, std::shared_ptr<const CheckedProgram> program,
                   const Transaction& txn) {
  const std::set<TableId> before = index_tables(txn.ledger.catalog());
  const std::set<TableId> after = index_tables(catalog);
  for (const auto& [predicate, entry] : txn.ledger.catalog().predicates) {
    for (const StoredIndex& index : entry.indexes) {
      if (after.contains(index.table)) continue;
      for (const SegmentId segment : segments_with(txn.ledger, entry.table)) {
        erase_prefix(txn.store, keys::table_prefix(segment, index.table));
      }
    }
  }
  txn.ledger.set_catalog(std::move(catalog), std::move(program));
  for (PredicateId p = 0; p < txn.ledger.program().predicates.size(); ++p) {
    const std::span<const Table> tables = txn.ledger.layout().tables(p);
    for (const Table& index : tables.subspan(1)) {
      if (!before.contains(index.id)) build_index(tables[0], index, txn);
    }
  }
}

bool sync_indexes(const ProgramPlan& plan, const Transaction& txn) {
  CatalogRecord catalog = txn.ledger.catalog();
  choose_indexes(plan, catalog);
  if (index_tables(catalog) == index_tables(txn.ledger.catalog())) return false;
  adopt_catalog(std::move(catalog), txn.ledger.layout().shared_program(), txn);
  return true;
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

  std::vector<StoredIndex>& stored = catalog.predicates.at(schema.name).indexes;
  const auto same = std::ranges::find_if(
      stored, [&](const StoredIndex& other) { return other.key == key && !other.by_user; });
  if (same != stored.end()) {
    *same = {same->table, key, index.name, true};
  } else {
    stored.push_back({catalog.next_table++, key, index.name, true});
  }
  adopt_catalog(std::move(catalog), txn.ledger.layout().shared_program(), txn);
}

void drop_user_index(const std::string& name, const ProgramPlan& plan, const Transaction& txn) {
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
  choose_indexes(plan, catalog);
  adopt_catalog(std::move(catalog), txn.ledger.layout().shared_program(), txn);
}

}  // namespace varve
