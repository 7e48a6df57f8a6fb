#include "storage/ingest/suggest/repeat_census.h"

#include <absl/hash/hash.h>
#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "storage/ingest/formats/options.h"

namespace varve {
namespace {

constexpr std::size_t kCensusMemory = 64 << 20;
constexpr std::size_t kHashesInBatch = 1 << 18;

Schema schema_of_hashes() {
  static const Type kHash{Kind::Int, "int"};
  return {"hashes", {{"hash", &kHash}}, true};
}

}  // namespace

RepeatCensus::RepeatCensus()
    : schema_(schema_of_hashes()),
      table_(Table::primary(0, schema_)),
      store_(StoreOptions{.memory = kCensusMemory}),
      context_(store_, alone_, {.memory = kCensusMemory}),
      sorter_(table_, context_, Repeats::Merge) {}

/// An empty cell leaves no trace, like that of a field which only later rows have.
void RepeatCensus::see(std::size_t column, std::string_view cell) {
  if (!cell.empty()) hash_ = absl::HashOf(hash_, column, cell);
}

void RepeatCensus::end_row() {
  const auto row = static_cast<Word>(std::exchange(hash_, 0) >> 2);  // It must pass for a time.
  hashes_.append(&row);
  if (hashes_.size() == kHashesInBatch) sorter_.add({{}, std::exchange(hashes_, {})});
}

void RepeatCensus::end_file() {
  sorter_.add({{}, std::exchange(hashes_, {})});
  repeats_ += sorter_.finish().merged;
}

void RepeatCensus::declare(const InputOptions& options, std::vector<SuggestedColumn>& columns,
                           std::vector<std::string>& notes) const {
  if (repeats_ == 0 || !options.row_number.empty() || merges_repeats(options)) return;
  std::string name = "n";
  for (int i = 2; std::ranges::count(columns, name, &SuggestedColumn::name) > 0; ++i)
    name = fmt::format("n{}", i);
  columns.push_back({.name = name, .type = "int", .is_copy = true});
  notes.push_back(fmt::format(
      "{} an earlier one. The column {} numbers equal rows, so that each is a fact of its own.",
      repeats_ == 1 ? "1 row repeats" : fmt::format("{} rows repeat", repeats_), name));
}

}  // namespace varve
