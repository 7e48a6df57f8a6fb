#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <utility>

#include "query/sql/shards/locality.h"
#include "query/sql/tables/system_tables.h"
#include "query/sql/typing/inquiries.h"
#include "storage/value/text.h"

namespace varve::sql {
namespace {

void pad_keys(std::vector<Visible>& columns) {
  for (Visible& visible : columns) {
    if (visible.column.key) visible.column.key->padded = true;
  }
}

/// Of the one column that USING makes of two.
std::optional<KeyPart> merged_key(const Source& join, std::optional<KeyPart> left,
                                  const std::optional<KeyPart>& right) {
  if (!join.keeps_right) return left;
  if (!join.keeps_left) return right;
  if (!left || !right || left->part != right->part) return std::nullopt;
  left->padded |= right->padded;
  return left;
}

}  // namespace

Locality::Joined Locality::join_all(const std::vector<Source>& sources, const Names& outer,
                                    KeyEqualities& equal) {
  Joined all;
  for (const Source& source : sources) join(source, all, check_source(source, outer, equal), equal);
  return all;
}

Locality::Joined Locality::check_source(const Source& source, const Names& outer,
                                        KeyEqualities& equal) {
  const std::string name = source.alias.value_or(source.table);
  Joined joined = join_all(source.joined, outer, equal);
  if (source.joined.empty()) {
    Relation rows =
        source.select ? check_select(*source.select, outer) : check_table(source, outer);
    for (TypedColumn& column : rows.columns) {
      if (column.key) column.key->source = source_names_.size();
      joined.columns.push_back({std::move(column)});
    }
    if (rows.divided) {
      joined.sources = {source_names_.size()};
      source_names_.push_back(name.empty() ? "a subquery" : '`' + printable_line(name) + '`');
    }
  } else {
    visit_joins(source.joined, {&outer, outer.with, joined.columns});
  }
  for (Visible& visible : joined.columns) visible.tables.push_back(name);
  return joined;
}

/// Adds `right` to `left`. The keys of an inner join may still be equated later, as in the WHERE.
/// An outer join must have them in its own condition, which holds only for the rows that match.
void Locality::join(const Source& source, Joined& left, Joined right, KeyEqualities& equal) const {
  KeyEqualities matching = equal;
  std::vector<Visible> merged;
  for (Visible& theirs : right.columns) {
    const auto ours = find_shared(source, left.columns, theirs);
    if (ours == left.columns.end()) continue;
    const std::optional<KeyPart>& a = ours->column.key;
    const std::optional<KeyPart>& b = theirs.column.key;
    if (a && b && a->part == b->part) matching.equate(a->part, a->source, b->source);
    merged.push_back({{.name = theirs.column.name, .key = merged_key(source, a, b)}});
    ours->merged = theirs.merged = true;
  }
  if (source.keeps_left) pad_keys(right.columns);
  if (source.keeps_right) pad_keys(left.columns);
  for (Visible& both : merged) {
    const auto place = std::ranges::find_if(left.columns, [&](const Visible& visible) {
      return visible.column.name == both.column.name;
    });
    left.columns.insert(place, std::move(both));
  }
  std::ranges::move(right.columns, std::back_inserter(left.columns));
  if (source.on) learn(*source.on, {.columns = left.columns}, false, matching);

  // The sources that an outer join pads must all be of the entity of one that it keeps.
  const auto tie = [&](std::span<const std::size_t> kept, std::span<const std::size_t> padded) {
    if (padded.empty()) return;
    if (kept.empty()) {
      refuse(fmt::format("an outer join would keep a row wherever one shard's part of {} has no "
                         "match for it",
                         source_names_[padded[0]]),
             "use an inner join, and find the rows without a match afterwards");
    }
    const auto partner = std::ranges::find_if(
        kept, [&](std::size_t each) { return matching.same_entity(each, padded[0]); });
    const std::size_t anchor = partner != kept.end() ? *partner : kept[0];
    for (const std::size_t each : padded) {
      require_one_entity(std::array{anchor, each}, matching);
      equal.equate_keys(anchor, each);
    }
  };
  if (source.keeps_left && source.keeps_right) {
    require_one_entity(left.sources, equal);
    require_one_entity(right.sources, equal);
  }
  if (source.keeps_left) tie(left.sources, right.sources);
  if (source.keeps_right) tie(right.sources, left.sources);
  if (!source.keeps_left && !source.keeps_right) equal = std::move(matching);
  left.sources.insert(left.sources.end(), right.sources.begin(), right.sources.end());
}

Locality::Relation Locality::check_table(const Source& source, const Names& outer) {
  const bool qualified = !source.schema.empty();
  if (CommonTable* table = qualified ? nullptr : outer.find_common_table(source.table)) {
    return check_common_table(*table, outer);
  }
  const std::string name = quoted(source.table_span);
  if ((!qualified || source.schema == "temp") && view_definition(db_, source.table)) {
    refuse(name + " is a view, which the other shards do not have", "write WITH in its place");
  }
  Relation rows{table_columns(db_, source.schema, source.table)};
  const CheckedProgram& program = catalog_.reader().program();
  if (const std::optional<PredicateId> predicate = catalog_.find(source.table)) {
    const std::vector<std::uint32_t>& slots = program.predicates[*predicate].entity;
    const SqlTable table(catalog_.reader(),
                         source.schema == "per_model" ? sql::Scope::PerModel : sql::Scope::Current,
                         *predicate, catalog_.model());
    rows.divided = !slots.empty();
    for (std::size_t part = 0; part < slots.size(); ++part) {
      rows.columns.at(&table.field_of(slots[part]) - table.fields().data()).key = {.part = part};
    }
  } else if (find_system_table(program, source.table) != nullptr) {
    rows.divided = source.table == "varve_entities" || source.table == "varve_models" ||
                   source.table == "varve_revisions";
    if (!rows.divided) throw Crossing{name + " describes each shard by itself"};
    for (std::size_t part = 0; part < key_.size(); ++part)
      rows.columns.at(part).key = {.part = part};
  }
  return rows;
}

/// As in SQLite, each use looks into the table anew, and may give its names other meanings. A
/// recursive one may lose columns of the key with each round, so it is checked until they stay.
Locality::Relation Locality::check_common_table(CommonTable& table, const Names& outer) {
  Relation rows;
  if (const auto open = open_tables_.find(&table); open != open_tables_.end()) {
    table.recursive = true;
    rows = open->second.value_or(Relation());
  } else {
    std::optional<Relation>& assumed = open_tables_[&table];
    do {
      rows = check_select(*table.definition.select, {&outer, &table.clause}, &table);
    } while (table.recursive && std::exchange(assumed, rows) != rows);
    open_tables_.erase(&table);
  }
  rows.columns = renamed(std::move(rows.columns), table.definition.columns);
  return rows;
}

void Locality::require_one_entity(std::span<const std::size_t> sources,
                                  const KeyEqualities& equal) const {
  for (const std::size_t source : sources) {
    if (equal.same_entity(sources[0], source)) continue;
    refuse(fmt::format("the join of {} and {} would miss the pairs that lie in different shards",
                       source_names_[sources[0]], source_names_[source]),
           "join them with USING ({})");
  }
}

}  // namespace varve::sql
