#include "query/sql/tables/model_listing.h"

#include <fmt/format.h>

#include "engine/state/entities.h"
#include "engine/state/progress.h"
#include "query/sql/tables/system_tables.h"

namespace varve::sql {
namespace {

/// Of an entity that has too many, a statement with a LIMIT may read so many first.
constexpr std::uint64_t kListedBeforeRefusal = 1000;

/// The numbers of the models that a statement may need, of each entity.
struct Need {
  std::uint64_t first = 1;
  std::uint64_t last = UINT64_MAX;
  bool may_stop_early = false;

  bool operator==(const Need&) const = default;
};

/// The table `listed`. After the first models of an entity that has too many, it has a row with
/// only the key and a `_refusal`.
struct Listing {
  Listing(const SystemTable& table, const Catalog& catalog, const Need& wanted)
      : need(wanted), complete_through(wanted.last) {
    static const Type kText{Kind::Text, "text"};
    std::vector<Column> columns = table.columns(catalog.reader().program());
    columns.insert(columns.end(), {{kKeyColumn, &kText}, {"_refusal", &kText}});
    execute(db.get(), "BEGIN");
    fill_table(db.get(), "listed", columns, [&](SystemTable::AddRow add) {
      for_each_listed(catalog, [&](const Reader& entity, std::size_t current) {
        list(table, entity, current, columns.size(), add);
      });
    });
    std::vector<std::string> key;
    for (const Column& column :
         std::span(columns).first(catalog.reader().program().partition.size() + 1))
      key.push_back(quote_name(column.name));
    execute(db.get(),
            fmt::format(
                "CREATE INDEX by_key ON listed({}); CREATE INDEX by_model ON listed(model); COMMIT",
                fmt::join(key, ", ")));
  }

  void list(const SystemTable& table, const Reader& entity, std::size_t current, std::size_t width,
            SystemTable::AddRow add) {
    const SystemTable::Row key =
        entity.entity() ? values_of(entity.program(), *entity.entity()) : SystemTable::Row();
    ++entities;
    if (table.is_of_revisions && entity.status().revised_inputs == 0) return;
    std::uint64_t model = need.first;
    // A row has the same key in every listing, since SQLite tells by that whether it has met it.
    std::size_t place = 0;
    const auto add_after_key = [&](const SystemTable::Row& rest) {
      SystemTable::Row row = key;
      row.insert(row.end(), rest.begin(), rest.end());
      if (row.size() < width)
        row.insert(row.end(), {fmt::format("{} {} {}", entities, model, ++place), Value()});
      add(row);
    };
    std::uint64_t last = std::min(need.last, entity.own_count());
    std::optional<std::string> refusal;
    try {
      if (need.first == 1) entity.require_listable(last);
    } catch (const Error& error) {
      refusal = error.what();
      last = need.may_stop_early ? std::min(kListedBeforeRefusal, entity.options().max_listed) : 0;
      complete_through = std::min(complete_through, last);
      has_refusal = true;
    }
    for (; model <= last; ++model, place = 0) {
      throw_if_cancelled(entity.options());
      table.model_rows(entity, model, model == current, add_after_key);
    }
    if (!refusal) return;
    SystemTable::Row rest(width - key.size());
    rest.back() = *refusal;
    add_after_key(rest);
  }

  bool serves(const Need& other) const {
    return other == need || (need.first == 1 && other.last <= complete_through);
  }

  Handle db = open_sqlite("");
  Need need;
  std::uint64_t complete_through;
  bool has_refusal = false;
  std::size_t entities = 0;
};

struct ListingTable : sqlite3_vtab {
  Context& context;
  const SystemTable& table;
  std::vector<Column> columns;
  std::shared_ptr<Listing> listing;

  int model_column() const {
    return static_cast<int>(context.catalog.reader().program().partition.size());
  }
};

struct ListingCursor : sqlite3_vtab_cursor {
  Execution& execution;
  ListingTable& table;
  std::shared_ptr<Listing> listing;
  std::string query;
  Prepared rows;
  bool is_at_end = true;

  void advance() {
    is_at_end = !step(rows.get());
    sqlite3_value* refusal =
        sqlite3_column_value(rows.get(), static_cast<int>(table.columns.size()) + 1);
    if (!is_at_end && sqlite3_value_type(refusal) != SQLITE_NULL)
      throw Error(Error::Kind::Limit, std::string(text_of(refusal)));
  }
};

int connect_listing(sqlite3* db, void* data, int, const char* const* arguments,
                    sqlite3_vtab** result, char**) noexcept {
  try {
    auto& context = *static_cast<Context*>(data);
    const CheckedProgram& program = context.catalog.reader().program();
    const SystemTable* table = find_system_table(program, arguments[2]);
    if (table == nullptr || table->model_rows == nullptr) return SQLITE_MISUSE;
    std::vector<Column> columns = table->columns(program);
    const int code = sqlite3_declare_vtab(
        db, fmt::format("CREATE TABLE x({}, {} HIDDEN PRIMARY KEY) WITHOUT ROWID",
                        declare_columns(columns), kKeyColumn)
                .c_str());
    if (code == SQLITE_OK) *result = new ListingTable{{}, context, *table, std::move(columns)};
    return code;
  } catch (const std::exception&) {
    return SQLITE_NOMEM;
  }
}

/// Were it the same function, the module would be a table too.
int create_listing(sqlite3* db, void* data, int count, const char* const* arguments,
                   sqlite3_vtab** result, char** error) noexcept {
  return count == 3 ? connect_listing(db, data, count, arguments, result, error) : SQLITE_MISUSE;
}

enum PlanFlag : std::uint8_t { kHasLimit = 1, kByModel = 2 };

/// The plan's number has its flags. Its text has a letter for each argument: `<`
/// or `L` for a bound on the model, or `a` and on for an equality on that column.
int plan_listing(sqlite3_vtab* base, sqlite3_index_info* info) noexcept {
  const auto& table = *static_cast<ListingTable*>(base);
  std::array<char, 32> terms{};
  int count = 0;
  info->estimatedCost = 1e6;
  for (int i = 0; i < info->nConstraint && count + 1 < std::ssize(terms); ++i) {
    const auto& constraint = info->aConstraint[i];
    if (constraint.op == SQLITE_INDEX_CONSTRAINT_LIMIT) info->idxNum |= kHasLimit;
    if (!constraint.usable || constraint.iColumn < 0 ||
        constraint.iColumn > std::min(table.model_column(), 'z' - 'a'))
      continue;
    const bool is_model = constraint.iColumn == table.model_column();
    if (constraint.op == SQLITE_INDEX_CONSTRAINT_EQ &&
        sqlite3_stricmp(sqlite3_vtab_collation(info, i), "binary") == 0) {
      terms[count] = static_cast<char>('a' + constraint.iColumn);
    } else if (is_model && (constraint.op == SQLITE_INDEX_CONSTRAINT_LT ||
                            constraint.op == SQLITE_INDEX_CONSTRAINT_LE)) {
      terms[count] = constraint.op == SQLITE_INDEX_CONSTRAINT_LT ? '<' : 'L';
    } else {
      continue;
    }
    info->aConstraintUsage[i].argvIndex = ++count;
    info->estimatedCost /= terms[count - 1] >= 'a' ? 100 : 2;
  }
  if (info->nOrderBy == 1 && info->aOrderBy[0].iColumn == table.model_column() &&
      info->aOrderBy[0].desc == 0) {
    info->idxNum |= kByModel;
    info->orderByConsumed = 1;
  }
  info->estimatedRows = static_cast<sqlite3_int64>(info->estimatedCost) + 1;
  info->idxStr = sqlite3_mprintf("%s", terms.data());
  info->needToFreeIdxStr = 1;
  return info->idxStr != nullptr ? SQLITE_OK : SQLITE_NOMEM;
}

/// SQLite tests each row again. So a value of another type than its column's can be left to that.
void read_listing(ListingCursor& cursor, int flags, std::string_view terms,
                  sqlite3_value** arguments) {
  ListingTable& table = cursor.table;
  const bool has_limit = (flags & kHasLimit) != 0;
  Need need{.may_stop_early = has_limit};
  std::string conditions = "true";
  std::vector<sqlite3_value*> values;
  for (std::size_t i = 0; i < terms.size(); ++i) {
    const int column = terms[i] >= 'a' ? terms[i] - 'a' : table.model_column();
    const Kind kind = table.columns[column].type->required()->kind;
    const int type = sqlite3_value_type(arguments[i]);
    if (!(kind == Kind::Int && type == SQLITE_INTEGER) &&
        !(kind == Kind::Text && type == SQLITE_TEXT))
      continue;
    if (column == table.model_column()) {
      const auto number =
          static_cast<std::uint64_t>(std::max<sqlite3_int64>(sqlite3_value_int64(arguments[i]), 1));
      need.last = std::min(need.last, terms[i] == '<' ? number - 1 : number);
      if (terms[i] >= 'a') need.first = number;
    }
    if (terms[i] < 'a') continue;
    conditions += fmt::format(" AND {} = ?", quote_name(table.columns[column].name));
    values.push_back(arguments[i]);
  }
  if (!table.listing || !table.listing->serves(need)) {
    // A join asks for one number after another, so each listing reaches further than it must.
    const std::uint64_t most = table.context.catalog.reader().options().max_listed;
    Need wider = need;
    if (need.first > 1 && need.last <= most) wider = {1, std::min(2 * need.last, most)};
    table.listing = std::make_shared<Listing>(table.table, table.context.catalog, wider);
  }
  // A statement that will read all rows is refused before it has read any.
  const bool may_refuse = table.listing->has_refusal && need.last > table.listing->complete_through;
  std::string order = may_refuse && !has_limit ? "_refusal IS NULL, " : "";
  if ((flags & kByModel) != 0)
    order += fmt::format("ifnull(model, {}.5), ", table.listing->complete_through);
  const std::string query =
      fmt::format("SELECT * FROM listed WHERE {}{} ORDER BY {}rowid", conditions,
                  may_refuse ? "" : " AND _refusal IS NULL", order);
  if (cursor.listing != table.listing || cursor.query != query) {
    cursor.rows = prepare(table.listing->db.get(), query);
    cursor.listing = table.listing;
    cursor.query = query;
  }
  sqlite3_reset(cursor.rows.get());
  for (int i = 0; i < std::ssize(values); ++i)
    check(cursor.listing->db.get(), sqlite3_bind_value(cursor.rows.get(), i + 1, values[i]));
  cursor.advance();
}

ListingCursor& listing_cursor(sqlite3_vtab_cursor* base) {
  return *static_cast<ListingCursor*>(base);
}

int drop_listing(sqlite3_vtab* table) noexcept {
  delete static_cast<ListingTable*>(table);
  return SQLITE_OK;
}

int open_listing(sqlite3_vtab* base, sqlite3_vtab_cursor** cursor) noexcept {
  auto& table = *static_cast<ListingTable*>(base);
  if (table.context.execution == nullptr) return SQLITE_INTERNAL;
  *cursor = new (std::nothrow) ListingCursor{{}, *table.context.execution, table};
  return *cursor != nullptr ? SQLITE_OK : SQLITE_NOMEM;
}

int close_listing(sqlite3_vtab_cursor* cursor) noexcept {
  delete &listing_cursor(cursor);
  return SQLITE_OK;
}

int filter_listing(sqlite3_vtab_cursor* base, int flags, const char* terms, int,
                   sqlite3_value** arguments) noexcept {
  ListingCursor& cursor = listing_cursor(base);
  return cursor.execution.guard([&] { read_listing(cursor, flags, terms, arguments); });
}

int next_listed(sqlite3_vtab_cursor* base) noexcept {
  ListingCursor& cursor = listing_cursor(base);
  return cursor.execution.guard([&] { cursor.advance(); });
}

int listing_ends(sqlite3_vtab_cursor* cursor) noexcept {
  return listing_cursor(cursor).is_at_end ? 1 : 0;
}

int listed_column(sqlite3_vtab_cursor* cursor, sqlite3_context* result, int column) noexcept {
  sqlite3_result_value(result, sqlite3_column_value(listing_cursor(cursor).rows.get(), column));
  return SQLITE_OK;
}

constexpr sqlite3_module kListingModule = {.iVersion = 1,
                                           .xCreate = create_listing,
                                           .xConnect = connect_listing,
                                           .xBestIndex = plan_listing,
                                           .xDisconnect = drop_listing,
                                           .xDestroy = drop_listing,
                                           .xOpen = open_listing,
                                           .xClose = close_listing,
                                           .xFilter = filter_listing,
                                           .xNext = next_listed,
                                           .xEof = listing_ends,
                                           .xColumn = listed_column};

}  // namespace

void register_listing_module(sqlite3* db, Context& context) {
  check(db, sqlite3_create_module(db, kListingModuleName, &kListingModule, &context));
}

}  // namespace varve::sql
