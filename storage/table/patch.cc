#include "storage/table/patch.h"

namespace varve {

void Patch::add(const std::string& row) {
  removed_.erase(row);
  times_.insert(time_of_encoded(row));
  const auto [added, is_new] = added_.insert(row);
  if (!is_new) return;
  for (auto& [key, sorted] : sorted_) {
    std::vector<Row>& rows = sorted.series_of(row);
    rows.insert(std::ranges::lower_bound(rows, std::string_view(row), {}, &Row::bytes),
                {time_of_encoded(row), *added});
  }
}

void Patch::remove(const std::string& row) {
  removed_.insert(row);
  times_.insert(time_of_encoded(row));
  if (!added_.contains(row)) return;
  for (auto& [key, sorted] : sorted_) {
    std::vector<Row>& rows = sorted.series_of(row);
    rows.erase(std::ranges::lower_bound(rows, std::string_view(row), {}, &Row::bytes));
  }
  added_.erase(row);
}

std::shared_ptr<Patch> Patch::part(TimeRange times) const {
  auto part = std::make_shared<Patch>();
  for (const std::string& row : added_) {
    if (times.contains(time_of_encoded(row))) part->add(row);
  }
  for (const std::string& row : removed_) {
    if (times.contains(time_of_encoded(row))) part->remove(row);
  }
  return part;
}

std::vector<Patch::Row>& Patch::Sorted::series_of(std::string_view bytes) {
  if (table.key.empty()) return series[""];
  Pool pool;
  std::vector<Word> row(table.schema->width());
  decode_row(*table.schema, bytes, pool, row.data());
  return series[table.encode_key_of(row.data())];
}

std::span<const Patch::Row> Patch::added(const Table& table, const std::string& key) const {
  const std::lock_guard lock(sorting_);
  const auto [entry, first_use] = sorted_.try_emplace(table.key, table);
  Sorted& sorted = entry->second;
  if (first_use) {
    for (const std::string& row : added_) {
      sorted.series_of(row).push_back({time_of_encoded(row), row});
    }
  }
  const auto found = sorted.series.find(key);
  return found == sorted.series.end() ? std::span<const Row>() : found->second;
}

bool Patch::touches(TimeRange times) const {
  const auto next = times_.lower_bound(times.first);
  return next != times_.end() && *next <= times.last;
}

std::optional<bool> Patch::has(const std::string& row) const {
  if (added_.contains(row)) return true;
  return removed_.contains(row) ? std::optional(false) : std::nullopt;
}

bool Patch::hides(const Schema& schema, const Word* row) const {
  if (!times_.contains(row[0])) return false;
  const std::string bytes = encode_row(schema, row);
  return added_.contains(bytes) || removed_.contains(bytes);
}

}  // namespace varve
