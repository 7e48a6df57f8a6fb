#include "engine/write/input_conversion.h"

#include <fmt/format.h>

#include <algorithm>

#include "storage/value/dynamic.h"
#include "storage/value/encoding.h"
#include "storage/value/print.h"
#include "varve/error.h"

namespace varve {
namespace {

std::optional<std::size_t> column_named(const Schema& schema, const std::string& name) {
  const auto found = std::ranges::find(schema.columns, name, &Column::name);
  if (found == schema.columns.end()) return std::nullopt;
  return found - schema.columns.begin();
}

/// Equality, except that an int is the same as the float that holds it exactly.
bool means_the_same(const Value& before, const Value& after) {
  if (std::holds_alternative<std::int64_t>(before) && std::holds_alternative<double>(after)) {
    return static_cast<long double>(std::get<std::int64_t>(before)) == std::get<double>(after);
  }
  const auto* a = std::get_if<Compound>(&before);
  const auto* b = std::get_if<Compound>(&after);
  if (a == nullptr || b == nullptr) return before == after;
  if (a->shape == Compound::Shape::Set) {
    return std::ranges::is_permutation(a->items, b->items, [](const Value& x, const Value& y) {
      return means_the_same(x, y) || means_the_same(y, x);
    });
  }
  return a->constructor == b->constructor && std::ranges::equal(a->items, b->items, means_the_same);
}

}  // namespace

InputConversion::InputConversion(const Schema& from, const Schema& to) : from_(from), to_(to) {
  for (std::size_t i = 0; i < to.columns.size(); ++i) {
    const auto same_as = [&](std::size_t source) {
      return signature(from.columns[source].type) == signature(to.columns[i].type);
    };
    std::optional<std::size_t> source = column_named(from, to.columns[i].name);
    if (!source && from.columns.size() == to.columns.size() && same_as(i) &&
        !column_named(to, from.columns[i].name)) {
      source = i;
    }
    sources_.push_back(source);
    same_type_.push_back(source && same_as(*source));
  }
}

bool InputConversion::is_identity() const {
  for (std::size_t i = 0; i < sources_.size(); ++i) {
    if (sources_[i] != i || !same_type_[i]) return false;
  }
  return from_.timed == to_.timed && from_.columns.size() == to_.columns.size();
}

std::vector<std::string> InputConversion::changes() const {
  std::vector<std::string> changes;
  bool moved = false;
  std::optional<std::size_t> previous;
  for (std::size_t i = 0; i < sources_.size(); ++i) {
    const Column& column = to_.columns[i];
    if (!sources_[i]) {
      changes.push_back(fmt::format("adds {} as {}", column.name, i == to_.copy ? "1" : "null"));
      continue;
    }
    const Column& source = from_.columns[*sources_[i]];
    moved |= sources_[i] < previous;
    previous = sources_[i];
    if (source.name != column.name) {
      changes.push_back(fmt::format("renames {} to {}", source.name, column.name));
    } else if (source.type->name != column.type->name) {
      changes.push_back(fmt::format("converts {} from {} to {}", column.name, source.type->name,
                                    column.type->name));
    } else if (!same_type_[i]) {
      changes.push_back(fmt::format("converts {} to the new {}", column.name, column.type->name));
    }
  }
  if (moved) changes.emplace_back("reorders the columns");
  if (from_.timed != to_.timed)
    changes.emplace_back(to_.timed ? "makes it timed" : "makes it static");
  return changes;
}

std::vector<std::string> InputConversion::dropped_columns() const {
  std::vector<std::string> names;
  for (std::size_t i = 0; i < from_.columns.size(); ++i) {
    if (std::ranges::count(sources_, std::optional(i)) == 0) names.push_back(from_.columns[i].name);
  }
  return names;
}

std::optional<std::string> InputConversion::obstacle() const {
  for (std::size_t i = 0; i < sources_.size(); ++i) {
    const Column& column = to_.columns[i];
    if (sources_[i] || column.type->optional() || i == to_.copy) continue;
    return fmt::format("they have no value for the new column {}; declare it `{}?` to keep them",
                       column.name, column.type->name);
  }
  return std::nullopt;
}

std::optional<std::uint32_t> InputConversion::new_slot(std::uint32_t old_slot) const {
  const auto found = std::ranges::find(sources_, std::optional(old_slot - from_.slot(0)));
  if (found == sources_.end()) return std::nullopt;
  return static_cast<std::uint32_t>(to_.slot(found - sources_.begin()));
}

bool InputConversion::convert_row(const Word* row, Pool& pool, Word* out) const try {
  for (std::size_t i = 0; i < sources_.size(); ++i) {
    const Type* type = to_.columns[i].type;
    Word& word = out[to_.slot(i)];
    word = sources_[i] ? row[from_.slot(*sources_[i])] : i == to_.copy ? 1 : kNull;
    if (same_type_[i]) word = copy_to(pool, type, word);
    if (same_type_[i] || !sources_[i]) continue;
    const Value value = to_value(from_.columns[*sources_[i]].type, word);
    word = from_value(type, value, pool);
    if (!means_the_same(value, to_value(type, word))) return false;
  }
  return true;
} catch (const Error& error) {
  if (error.kind() != Error::Kind::Data) throw;
  return false;
}

Batch InputConversion::convert(const Batch& batch) {
  Batch converted{{}, Rows(to_.width())};
  std::vector<Word> row(to_.width());
  for (std::size_t i = 0, count = batch.rows.size(); i < count; ++i) {
    if (convert_row(batch.rows[i], converted.pool, row.data())) {
      converted.rows.append(row.data());
    } else if (lost_rows_++ == 0) {
      first_lost_ = print_fact(from_, batch.rows[i]);
    }
  }
  return converted;
}

}  // namespace varve
