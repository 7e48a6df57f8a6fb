#include "query/sql/tables/system_tables.h"

#include <fmt/format.h>

#include "query/format/cell.h"
#include "query/sql/bridge/values.h"
#include "storage/value/dynamic.h"

namespace varve::sql {
namespace {

using Row = SystemTable::Row;

const Type kIntColumn{Kind::Int, "int"};
const Type kBoolColumn{Kind::Bool, "bool"};
const Type kTextColumn{Kind::Text, "text"};

Value counted(std::uint64_t count) { return static_cast<std::int64_t>(count); }
Value or_null(const std::string& text) { return text.empty() ? Value() : text; }

void add_item(std::string& list, std::string_view separator, const std::string& item) {
  list.append(list.empty() ? "" : separator).append(item);
}

template <typename Visit>
void for_each_revision(const Reader& reader, std::size_t model, Visit visit) {
  const Ledger& ledger = reader.ledger();
  const Amendment variant = ledger.amendment_of(reader.path_of(model));
  for (const bool added : {true, false}) {
    for (const auto& [table, bytes] : added ? variant.added : variant.removed) {
      const Schema& schema =
          reader.program().predicates[reader.layout().predicate_of(table)].schema;
      Pool pool;
      std::vector<Word> row(schema.width());
      decode_row(schema, bytes, pool, row.data());
      visit(added, to_fact(schema, row.data()));
    }
  }
}

std::vector<Row> model_rows(const Catalog& catalog) {
  const Reader& reader = catalog.reader();
  std::vector<Row> rows;
  for (std::size_t number = 1; number <= reader.models().size(); ++number) {
    std::string lists[2];
    for_each_revision(reader, number, [&](bool added, const Fact& fact) {
      add_item(lists[added ? 0 : 1], " ", to_string(fact) + '.');
    });
    rows.push_back(
        {counted(number), number == catalog.model(), or_null(lists[0]), or_null(lists[1])});
  }
  return rows;
}

std::vector<Row> revision_rows(const Catalog& catalog) {
  std::vector<Row> rows;
  for (std::size_t number = 1; number <= catalog.reader().models().size(); ++number) {
    for_each_revision(catalog.reader(), number, [&](bool added, const Fact& fact) {
      rows.push_back({counted(number), added ? "added" : "removed", fact.predicate, fact.values[0],
                      to_string(fact)});
    });
  }
  return rows;
}

std::vector<Row> predicate_rows(const Catalog& catalog) {
  const Reader& reader = catalog.reader();
  std::vector<Row> rows;
  for (PredicateId p = kFirstDeclared; p < reader.program().predicates.size(); ++p) {
    const Predicate& predicate = reader.program().predicates[p];
    std::string columns;
    for (const Column& column : predicate.schema.columns) {
      const bool is_time = columns.empty() && predicate.schema.timed;
      add_item(columns, ", ", column.name + ": " + (is_time ? "time" : column.type->name));
    }
    Value facts;
    if (predicate.input || !reader.models().empty()) {
      const SqlTable source(reader, Scope::Current, p, catalog.model());
      facts = counted(reader.count(source.facts()->shares[0].facts, p));
    }
    rows.push_back({predicate.schema.name, predicate.input ? "input" : "derived",
                    predicate.schema.timed, facts, columns, catalog.table_name(p)});
  }
  return rows;
}

std::vector<Row> index_rows(const Catalog& catalog) {
  const Reader& reader = catalog.reader();
  std::vector<Row> rows;
  for (PredicateId p = kFirstDeclared; p < reader.program().predicates.size(); ++p) {
    const Schema& schema = reader.program().predicates[p].schema;
    for (const auto& index : reader.ledger().catalog().predicates.at(schema.name).indexes) {
      std::string columns;
      for (const std::uint32_t slot : index.key) {
        add_item(columns, ", ", schema.columns.at(slot - schema.slot(0)).name);
      }
      rows.push_back({index.name, schema.name, columns, index.by_user});
    }
  }
  return rows;
}

std::vector<Row> status_rows(const Catalog& catalog) {
  const Status& status = catalog.reader().status();
  return {{counted(status.models), status.complete, status.provisional,
           counted(status.revised_inputs), status.computed_through.value_or(Null()),
           status.latest_input.value_or(Null()), status.clock.value_or(Null()),
           or_null(status.stopped), or_null(status.no_model), counted(status.disk_bytes),
           counted(status.commit), counted(status.format)}};
}

using Columns = std::vector<Column>;

constexpr SystemTable kSystemTables[] = {
    {"varve_models",
     [](const Type*) {
       return Columns{{"model", &kIntColumn},
                      {"current", &kBoolColumn},
                      {"added", &kTextColumn},
                      {"removed", &kTextColumn}};
     },
     model_rows},
    {"varve_revisions",
     [](const Type* time) {
       return Columns{{"model", &kIntColumn},
                      {"change", &kTextColumn},
                      {"predicate", &kTextColumn},
                      {"at", time},
                      {"fact", &kTextColumn}};
     },
     revision_rows},
    {"varve_predicates",
     [](const Type*) {
       return Columns{{"name", &kTextColumn},    {"kind", &kTextColumn},
                      {"timed", &kBoolColumn},   {"facts", &kIntColumn},
                      {"columns", &kTextColumn}, {"table_name", &kTextColumn}};
     },
     predicate_rows},
    {"varve_indexes",
     [](const Type*) {
       return Columns{{"name", &kTextColumn},
                      {"predicate", &kTextColumn},
                      {"columns", &kTextColumn},
                      {"by_user", &kBoolColumn}};
     },
     index_rows},
    {"varve_status",
     [](const Type* time) {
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
                      {"format", &kIntColumn}};
     },
     status_rows},
};

}  // namespace

std::span<const SystemTable> system_tables() { return kSystemTables; }

const SystemTable* find_system_table(std::string_view name) {
  const std::string folded = fold_case(name);
  const auto* found = std::ranges::find(kSystemTables, folded, &SystemTable::name);
  return found == std::end(kSystemTables) ? nullptr : found;
}

void create_system_table(sqlite3* db, const SystemTable& table, const Catalog& catalog) {
  const std::vector<Row> rows = table.rows(catalog);
  std::string columns;
  std::string places;
  for (const Column& column : table.columns(catalog.reader().program().time_type)) {
    add_item(columns, ", ", quote_name(column.name) + ' ' + declared_type(column.type));
    add_item(places, ", ", "?");
  }
  execute(db, fmt::format("CREATE TABLE main.{}({})", table.name, columns));
  const Prepared insert =
      prepare(db, fmt::format("INSERT INTO main.{} VALUES ({})", table.name, places));
  for (const Row& row : rows) {
    for (int i = 0; i < std::ssize(row); ++i) sql::bind(insert.get(), i + 1, row[i]);
    step(insert.get());
    sqlite3_reset(insert.get());
  }
}

}  // namespace varve::sql
