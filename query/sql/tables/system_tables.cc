#include "query/sql/tables/system_tables.h"

#include <fmt/format.h>

#include "engine/feed/change_log.h"
#include "engine/feed/rejects.h"
#include "engine/state/entities.h"
#include "engine/state/progress.h"
#include "query/format/cell.h"
#include "query/sql/bridge/values.h"
#include "storage/store/keys.h"
#include "storage/value/dynamic.h"

namespace varve::sql {
namespace {

using Row = SystemTable::Row;
using AddRow = SystemTable::AddRow;
using Columns = std::vector<Column>;

const Type kIntColumn{Kind::Int, "int"};
const Type kFloatColumn{Kind::Float, "float"};
const Type kBoolColumn{Kind::Bool, "bool"};
const Type kTextColumn{Kind::Text, "text"};
const Type kTimeColumn{Kind::Time, "time"};

Value counted(std::uint64_t count) { return static_cast<std::int64_t>(count); }
Value counted_or_null(std::uint64_t count) { return count > INT64_MAX ? Value() : counted(count); }
Value log10_or_null(double log10) { return log10 < 0 ? Value() : Value(log10); }
Value or_null(const std::string& text) { return text.empty() ? Value() : text; }

void add_item(std::string& list, std::string_view separator, const std::string& item) {
  list.append(list.empty() ? "" : separator).append(item);
}

template <typename Visit>
void for_each_revision(const Reader& reader, std::size_t model, Visit visit) {
  const Amendment variant = reader.amendment(model);
  for (const bool added : {true, false}) {
    for (const auto& [table, bytes] : added ? variant.added : variant.removed) {
      visit(added,
            fact_of(*reader.layout().primary(reader.layout().predicate_of(table)).schema, bytes));
    }
  }
}

/// The columns of `partition by`, under names of their own, and then `columns`.
Columns after_key(const CheckedProgram& program, Columns columns) {
  std::vector<std::string> names;
  for (const Columns* some : {&std::as_const(columns), &program.partition}) {
    for (const Column& column : *some) names.push_back(column.name);
  }
  names = distinct_names(std::move(names), true);
  Columns key = program.partition;
  for (std::size_t i = 0; i < key.size(); ++i) key[i].name = names[columns.size() + i];
  columns.insert(columns.begin(), key.begin(), key.end());
  return columns;
}

Row joined(Row key, const Row& rest) {
  key.insert(key.end(), rest.begin(), rest.end());
  return key;
}

/// Those that the reader shows and that have met a choice, a revision or a `fail`. One that is due
/// comes with an empty summary, which is that of an unfinished search.
template <typename Visit>
void for_each_entity(const Reader& reader, Visit visit) {
  const std::vector<std::string> due = due_entities(reader.ledger());
  if (const std::optional<std::string>& own = reader.entity()) {
    if (std::ranges::binary_search(due, *own)) return visit(*own, EntityRecord{});
    const std::optional<EntityRecord> summary = load_summary(reader.store(), *own);
    if (summary && summary->met_doubt) visit(*own, *summary);
    return;
  }
  auto next_due = due.begin();
  for (EntityCursor entity(reader.store()); entity.next();) {
    throw_if_cancelled(reader.options());
    for (; next_due != due.end() && *next_due < entity.key(); ++next_due)
      visit(*next_due, EntityRecord{});
    const bool is_due = next_due != due.end() && *next_due == entity.key();
    if (!is_due && entity.summary().met_doubt) visit(std::string(entity.key()), entity.summary());
  }
  for (; next_due != due.end(); ++next_due) visit(*next_due, EntityRecord{});
}

void model_rows(const Reader& reader, std::size_t number, bool is_current, AddRow add) {
  std::string lists[2];
  for_each_revision(reader, number, [&](bool added, const Fact& fact) {
    add_item(lists[added ? 0 : 1], " ", to_string(fact) + '.');
  });
  Row row = {counted(number), is_current, or_null(lists[0]), or_null(lists[1])};
  if (!reader.program().cost.empty()) {
    std::string json;
    if (Row cost = reader.cost(number); !cost.empty())
      append_json(Compound{.items = std::move(cost)}, json);
    row.push_back(or_null(json));
  }
  if (!reader.program().weights.empty()) {
    for (const std::optional<double> value : {reader.probability(number), reader.ln_weight(number)})
      row.push_back(value ? Value(*value) : Value());
  }
  add(row);
}

void revision_rows(const Reader& reader, std::size_t number, bool, AddRow add) {
  for_each_revision(reader, number, [&](bool added, const Fact& fact) {
    add({counted(number), added ? "added" : "removed", fact.predicate, fact.values[0],
         to_string(fact)});
  });
}

void entity_rows(const Catalog& catalog, AddRow add) {
  const Reader& reader = catalog.reader();
  for_each_entity(reader, [&](const std::string& key, const EntityRecord& summary) {
    std::string no_model;
    if (summary.models.saturated == 0)
      no_model = reader.store().get(keys::named(keys::kImpossible, key)).value_or("");
    const ModelCount& models =
        reader.has_only_cheapest() && summary.is_finished ? summary.cheapest : summary.models;
    add(joined(values_of(reader.program(), key),
               {counted_or_null(models.saturated), summary.is_finished, or_null(no_model),
                log10_or_null(models.log10)}));
  });
}

void predicate_rows(const Catalog& catalog, AddRow add) {
  const Reader& reader = catalog.reader();
  for (PredicateId p = kFirstDeclared; p < reader.program().end_of_declared(); ++p) {
    const Predicate& predicate = reader.program().predicates[p];
    std::string columns;
    for (const Column& column : predicate.schema.columns) {
      const bool is_time = columns.empty() && predicate.schema.timed;
      add_item(columns, ", ", column.name + ": " + (is_time ? "time" : column.type->name));
    }
    Value facts;
    if (predicate.input || reader.has_model()) {
      const SqlTable source(reader, Scope::Current, p, catalog.model());
      facts = counted(reader.count(source.facts(), p));
    }
    add({predicate.schema.name, predicate.input ? "input" : "derived", predicate.schema.timed,
         facts, columns, catalog.table_name(p)});
  }
}

void index_rows(const Catalog& catalog, AddRow add) {
  const Reader& reader = catalog.reader();
  for (PredicateId p = kFirstDeclared; p < reader.program().end_of_declared(); ++p) {
    const Schema& schema = reader.program().predicates[p].schema;
    for (const auto& index : reader.latest_ledger().catalog().predicates.at(schema.name).indexes) {
      std::string columns;
      for (const std::uint32_t slot : index.key) {
        add_item(columns, ", ", schema.columns.at(slot - schema.slot(0)).name);
      }
      add({index.name, schema.name, columns, index.by_user});
    }
  }
}

void status_rows(const Catalog& catalog, AddRow add) {
  const Status& status = catalog.reader().status();
  add({counted_or_null(status.models), status.complete, status.provisional,
       counted(status.revised_inputs), status.computed_through.value_or(Null()),
       status.latest_input.value_or(Null()), status.clock.value_or(Null()), or_null(status.stopped),
       or_null(status.no_model), counted(status.disk_bytes), counted(status.commit),
       counted(status.format), log10_or_null(status.log10_models),
       status.history_begins.value_or(Null())});
}

SystemTable::NextRow changes_from(const Reader& reader, std::optional<std::uint64_t> number) {
  const FeedRecord& feed = reader.ledger().feed;
  // The bound may be that of `number > N`, so one that is just too low asks for nothing that is
  // gone.
  if (number && *number + 1 == feed.first_change) number.reset();
  const auto after = number ? std::optional(std::min(*number - 1, feed.last_change)) : std::nullopt;
  return
      [changes = std::make_shared<ChangeReader>(reader.ledger(), after)]() -> std::optional<Row> {
        const std::optional<FactChange> change = changes->next();
        if (!change) return std::nullopt;
        std::string fact;
        append_json_object(change->columns, change->fact.values, fact);
        return Row{counted(change->number), change->fact.predicate, change->holds, std::move(fact)};
      };
}

SystemTable::NextRow rejects_from(const Reader& reader, std::optional<std::uint64_t> number) {
  return [latest = reader.of_latest_commit(),
          next = number.value_or(1)]() mutable -> std::optional<Row> {
    const auto found = read_reject(latest->store(), next);
    if (!found) return std::nullopt;
    const auto& [own, reject] = *found;
    next = own + 1;
    return Row{counted(own),
               Timestamp(Duration(reject.received)),
               reject.predicate,
               or_null(reject.file),
               reject.line > 0 ? counted(reject.line) : Value(),
               reject.reason,
               reject.row};
  };
}

constexpr SystemTable kSystemTables[] = {
    {"varve_models",
     [](const CheckedProgram& program) {
       Columns columns = {{"model", &kIntColumn},
                          {"current", &kBoolColumn},
                          {"added", &kTextColumn},
                          {"removed", &kTextColumn}};
       if (!program.cost.empty()) columns.push_back({"cost", &kTextColumn});
       if (!program.weights.empty())
         columns.insert(columns.end(),
                        {{"probability", &kFloatColumn}, {"ln_weight", &kFloatColumn}});
       return after_key(program, std::move(columns));
     },
     nullptr, model_rows},
    {"varve_revisions",
     [](const CheckedProgram& program) {
       return after_key(program, {{"model", &kIntColumn},
                                  {"change", &kTextColumn},
                                  {"predicate", &kTextColumn},
                                  {"at", program.time_type},
                                  {"fact", &kTextColumn}});
     },
     nullptr, revision_rows, true},
    {"varve_predicates",
     [](const CheckedProgram&) {
       return Columns{{"name", &kTextColumn},    {"kind", &kTextColumn},
                      {"timed", &kBoolColumn},   {"facts", &kIntColumn},
                      {"columns", &kTextColumn}, {"table_name", &kTextColumn}};
     },
     predicate_rows},
    {"varve_indexes",
     [](const CheckedProgram&) {
       return Columns{{"name", &kTextColumn},
                      {"predicate", &kTextColumn},
                      {"columns", &kTextColumn},
                      {"by_user", &kBoolColumn}};
     },
     index_rows},
    {"varve_status",
     [](const CheckedProgram& program) {
       const Type* time = program.time_type;
       return Columns{{"models", &kIntColumn},
                      {"complete", &kBoolColumn},
                      {"provisional", &kBoolColumn},
                      {"revised_inputs", &kIntColumn},
                      {"computed_through", time},
                      {"latest_input", time},
                      {"clock", time},
                      {"stopped", &kTextColumn},
                      {"no_model", &kTextColumn},
                      {"disk_bytes", &kIntColumn},
                      {"commit_number", &kIntColumn},
                      {"format", &kIntColumn},
                      {"log10_models", &kFloatColumn},
                      {"history_begins", time}};
     },
     status_rows},
    {"varve_entities",
     [](const CheckedProgram& program) {
       return after_key(program, {{"models", &kIntColumn},
                                  {"complete", &kBoolColumn},
                                  {"no_model", &kTextColumn},
                                  {"log10_models", &kFloatColumn}});
     },
     entity_rows},
    {.name = "varve_changes",
     .columns =
         [](const CheckedProgram&) {
           return Columns{{"number", &kIntColumn},
                          {"predicate", &kTextColumn},
                          {"holds", &kBoolColumn},
                          {"fact", &kTextColumn}};
         },
     .rows_from = changes_from},
    {.name = "varve_rejects",
     .columns =
         [](const CheckedProgram&) {
           return Columns{{"number", &kIntColumn},     {"received", &kTimeColumn},
                          {"predicate", &kTextColumn}, {"file", &kTextColumn},
                          {"line", &kIntColumn},       {"reason", &kTextColumn},
                          {"row", &kTextColumn}};
         },
     .rows_from = rejects_from},
};

}  // namespace

std::vector<std::reference_wrapper<const SystemTable>> system_tables(
    const CheckedProgram& program) {
  std::vector<std::reference_wrapper<const SystemTable>> tables;
  for (const SystemTable& table : kSystemTables) {
    // These names are not reserved, so a predicate that has one keeps it.
    const auto has_name = [&](const auto& declared) {
      return fold_case(declared.first) == table.name;
    };
    if (table.rows_from != nullptr && std::ranges::any_of(program.declared, has_name)) continue;
    if (table.rows != entity_rows || is_partitioned(program)) tables.emplace_back(table);
  }
  return tables;
}

const SystemTable* find_system_table(const CheckedProgram& program, std::string_view name) {
  for (const SystemTable& table : system_tables(program)) {
    if (table.name == fold_case(name)) return &table;
  }
  return nullptr;
}

std::string declare_columns(const std::vector<Column>& columns) {
  std::string text;
  for (const Column& column : columns)
    add_item(text, ", ", quote_name(column.name) + ' ' + declared_type(column.type));
  return text;
}

void for_each_listed(const Catalog& catalog,
                     absl::FunctionRef<void(const Reader&, std::size_t)> visit) {
  const Reader& all = catalog.reader();
  if (!all.combines()) return visit(all, catalog.model());
  all.require_all_cheapest();
  for_each_entity(all, [&](const std::string& key, const EntityRecord& summary) {
    if (!summary.is_left_out()) visit(*all.of_entity(key), all.model_of(key, catalog.model()));
  });
}

void fill_table(sqlite3* db, std::string_view name, const std::vector<Column>& columns,
                absl::FunctionRef<void(AddRow)> fill) {
  // An earlier attempt may have been cancelled.
  execute(db, fmt::format("CREATE TABLE IF NOT EXISTS main.{0}({1}); DELETE FROM main.{0}", name,
                          declare_columns(columns)));
  const Prepared insert =
      prepare(db, fmt::format("INSERT INTO main.{} VALUES ({})", name,
                              fmt::join(std::vector(columns.size(), '?'), ", ")));
  fill([&](const Row& row) {
    for (int i = 0; i < std::ssize(row); ++i) sql::bind(insert.get(), i + 1, row[i]);
    step(insert.get());
    sqlite3_reset(insert.get());
  });
}

void create_system_table(sqlite3* db, const SystemTable& table, const Catalog& catalog) {
  if (table.rows == nullptr)
    return execute(
        db, fmt::format("CREATE VIRTUAL TABLE main.{} USING {}", table.name,
                        table.model_rows != nullptr ? kListingModuleName : kNumberedModuleName));
  fill_table(db, table.name, table.columns(catalog.reader().program()),
             [&](AddRow add) { table.rows(catalog, add); });
}

}  // namespace varve::sql
