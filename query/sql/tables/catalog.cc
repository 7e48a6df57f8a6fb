#include "query/sql/tables/catalog.h"

#include <fmt/format.h>

#include "query/format/cell.h"
#include "query/sql/tables/system_tables.h"

namespace varve::sql {
namespace {

bool lists_tables(const std::set<std::string>& words) {
  return words.contains("sqlite_schema") || words.contains("sqlite_master") ||
         words.contains("table_list") || words.contains("pragma_table_list");
}

}  // namespace

Catalog::Catalog(const Reader& reader, std::size_t model)
    : reader_(&reader), model_(model), system_tables_(system_tables(reader.program())) {
  const std::vector<Predicate>& predicates = reader.program().predicates;
  std::vector<std::string> names;
  names.reserve(system_tables_.size() + predicates.size());
  for (const SystemTable& table : system_tables_) names.emplace_back(table.name);
  for (PredicateId p = kFirstDeclared; p < reader.program().end_of_declared(); ++p) {
    const std::string& name = predicates[p].schema.name;
    names.push_back(fold_case(name).starts_with("sqlite_") ? '_' + name : name);
  }
  names = distinct_names(std::move(names), true);
  names_.resize(kFirstDeclared);
  names_.insert(names_.end(), names.begin() + std::ssize(system_tables_), names.end());
  for (PredicateId p = kFirstDeclared; p < reader.program().end_of_declared(); ++p) {
    by_folded_name_[fold_case(names_[p])] = p;
  }
}

void Catalog::turn_to(const Reader* reader, std::size_t model) {
  reader_ = reader;
  model_ = model;
  for (SqlTable& table : tables_) table.turn_to(reader, model);
}

std::vector<std::string> Catalog::table_names() const {
  std::vector<std::string> names(names_.begin() + kFirstDeclared, names_.end());
  for (const SystemTable& table : system_tables_) names.emplace_back(table.name);
  return names;
}

std::optional<PredicateId> Catalog::find(std::string_view table) const {
  const auto found = by_folded_name_.find(fold_case(table));
  return found == by_folded_name_.end() ? std::nullopt : std::optional(found->second);
}

void Catalog::declare_mentioned(sqlite3* db, std::span<const Token> tokens) {
  // Strings count too: SQLite takes one for a name where only a name can stand.
  std::set<std::string> words = {"main"};
  for (const Token& token : tokens) words.insert(fold_case(token.text));
  const bool all = lists_tables(words);
  for (const auto& [name, predicate] : by_folded_name_) {
    if (!all && !words.contains(name)) continue;
    // Main always gets the table, and first, as SQLite looks for a bare name in every schema.
    for (std::size_t i = 0; i < kSchemaNames.size(); ++i) {
      if (words.contains(kSchemaNames[i])) declare(db, static_cast<Scope>(i), predicate);
    }
  }
  for (const SystemTable& table : system_tables_) {
    if ((!all && !words.contains(table.name)) || system_declared_.contains(table.name)) continue;
    create_system_table(db, table, *this);
    system_declared_.insert(table.name);
  }
}

void Catalog::declare(sqlite3* db, Scope scope, PredicateId predicate) {
  const std::pair<std::string, PredicateId> key(schema_name(scope), predicate);
  if (declared_.contains(key)) return;
  if (scope == Scope::Loaded && !reader().program().predicates[predicate].input) return;
  tables_.emplace_back(reader(), scope, predicate, model_);
  execute(db, fmt::format("CREATE VIRTUAL TABLE {}.{} USING {}({})", key.first,
                          quote_name(names_[predicate]), kModuleName, tables_.size() - 1));
  declared_[key] = &tables_.back();
}

const SqlTable* Catalog::declared(const std::string& schema, std::string_view table) const {
  const std::optional<PredicateId> predicate = find(table);
  const auto found = predicate ? declared_.find({schema, *predicate}) : declared_.end();
  return found != declared_.end() ? found->second : nullptr;
}

const Type* Catalog::column_type(const char* schema, const char* table, const char* column) const {
  if (schema == nullptr || table == nullptr || column == nullptr) return nullptr;
  if (const SqlTable* own = declared(schema, table)) {
    for (const SqlTable::Field& field : own->fields()) {
      if (field.name == column) return field.type;
    }
  } else if (const SystemTable* system = find_system_table(reader().program(), table)) {
    for (const Column& field : system->columns(reader().program())) {
      if (field.name == column) return field.type;
    }
  }
  return nullptr;
}

}  // namespace varve::sql
