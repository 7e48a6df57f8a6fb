#include "storage/table/patch.h"

namespace varve {

Patch::Patch(std::set<std::string> added, std::set<std::string> removed)
    : added_(std::move(added)), removed_(std::move(removed)) {
  for (const std::string& row : added_) times_.insert(time_of_encoded(row));
  for (const std::string& row : removed_) times_.insert(time_of_encoded(row));
}

std::span<const Patch::Row> Patch::added(const Table& table, const std::string& key) const {
  const auto [entry, first_use] = series_.try_emplace(table.id);
  auto& series = entry->second;
  if (first_use) {
    Pool pool;
    std::vector<Word> row(table.schema->width());
    for (const std::string& bytes : added_) {
      decode_row(*table.schema, bytes, pool, row.data());
      series[table.encode_key_of(row.data())].push_back({row[0], bytes});
    }
  }
  const auto found = series.find(key);
  return found == series.end() ? std::span<const Row>() : found->second;
}

bool Patch::hides(const Schema& schema, const Word* row) const {
  if (!times_.contains(row[0])) return false;
  const std::string bytes = encode_row(schema, row);
  return added_.contains(bytes) || removed_.contains(bytes);
}

}  // namespace varve
