#include "query/sql/typing/names.h"

#include <algorithm>
#include <set>

namespace varve::sql {
namespace {

bool is_reached_by(const Visible& visible, const std::string& table) {
  return table.empty() ? !visible.merged : std::ranges::count(visible.tables, table) > 0;
}

}  // namespace

WithClause::WithClause(const Select& select, WithClause* outer) : outer(outer) {
  for (const NamedSelect& table : select.with) {
    tables[table.name] = std::make_unique<CommonTable>(CommonTable{table, *this});
  }
}

const TypedColumn* Names::find_column(const std::string& table, const std::string& name) const {
  for (const Visible& visible : columns) {
    if (visible.column.name == name && is_reached_by(visible, table)) return &visible.column;
  }
  const auto alias = std::ranges::find(aliases, name, &TypedColumn::name);
  if (table.empty() && alias != aliases.end()) return &*alias;
  return outer != nullptr ? outer->find_column(table, name) : nullptr;
}

CommonTable* Names::find_common_table(const std::string& name) const {
  for (const WithClause* clause = with; clause != nullptr; clause = clause->outer) {
    const auto found = clause->tables.find(name);
    if (found != clause->tables.end()) return found->second.get();
  }
  return nullptr;
}

TypedColumns Names::expand(const std::string& table) const {
  TypedColumns all;
  for (const Visible& visible : columns) {
    if (!visible.column.hidden && is_reached_by(visible, table)) all.push_back(visible.column);
  }
  return all;
}

std::vector<Visible>::iterator find_shared(const Source& join, std::vector<Visible>& left,
                                           const Visible& right) {
  const std::string& name = right.column.name;
  const auto ours = std::ranges::find_if(
      left, [&](const Visible& visible) { return !visible.merged && visible.column.name == name; });
  if (right.merged || ours == left.end()) return left.end();
  const bool natural = join.natural && !right.column.hidden && !ours->column.hidden;
  return natural || std::ranges::count(join.shared, name) > 0 ? ours : left.end();
}

TypedColumns renamed(TypedColumns columns, const std::vector<std::string>& names) {
  for (std::size_t i = 0; i < std::min(columns.size(), names.size()); ++i) {
    columns[i].name = names[i];
  }
  return columns;
}

void tell_apart(TypedColumns& columns) {
  std::set<std::string> taken;
  for (TypedColumn& column : columns) {
    const std::string name = column.name;
    for (int count = 1; !taken.insert(column.name).second; ++count) {
      column.name = name + ':' + std::to_string(count);
    }
  }
}

}  // namespace varve::sql
