#include "query/explain/life_track.h"

#include <absl/container/flat_hash_set.h>

#include <algorithm>

#include "storage/table/scan.h"
#include "storage/value/dynamic.h"
#include "storage/value/encoding.h"

namespace varve {
namespace {

constexpr std::size_t kSampledFacts = 2000;
constexpr std::size_t kLanesOfTrack = 8;
constexpr std::size_t kLanesCounted = 64;

/// The rows must be of one pool, in which equal values have equal words.
std::size_t count_combinations_in(const Rows& rows, const std::vector<std::size_t>& slots) {
  absl::flat_hash_set<std::vector<Word>> seen;
  std::vector<Word> values(slots.size());
  for (std::size_t i = 0; i < rows.size(); ++i) {
    std::ranges::transform(slots, values.begin(), [&](std::size_t slot) { return rows[i][slot]; });
    seen.insert(values);
  }
  return seen.size();
}

std::uint64_t facts_in_lane(const Life::Lane& lane) {
  std::uint64_t facts = 0;
  for (const Life::Count& cell : lane.cells) facts += cell.facts;
  return facts;
}

void merge_lane(Life::Lane from, Life::Lane& into) {
  for (std::size_t i = 0; i < from.cells.size(); ++i) {
    Life::Count& more = from.cells[i];
    Life::Count& sum = into.cells[i];
    if (more.facts == 0) continue;
    sum = {sum.facts + more.facts, sum.certain + more.certain, sum.first + more.first,
           sum.expected + more.expected, sum.facts == 0 ? std::move(more.fact) : std::nullopt};
  }
}

}  // namespace

TrackCounter::TrackCounter(const Predicate& predicate, const Table& table, Life::Track::Role role,
                           bool is_chosen, const FactSource& facts, TimeRange times,
                           const Axis& axis)
    : schema_(*table.schema),
      axis_(axis),
      track_{.predicate = schema_.name, .role = role},
      others_{.cells = std::vector<Life::Count>(axis.size)} {
  track_.times.resize(axis.size);
  for (std::size_t column = 1; column < schema_.columns.size(); ++column) {
    if (std::ranges::count(predicate.entity, column) == 0) track_.details.push_back(column);
  }
  Scan scan(facts, table, nullptr, {.times = times});
  Pool pool;
  Rows sample(schema_.width());
  for (Rows rows; sample.size() <= kSampledFacts && scan.next(pool, rows);)
    sample.append(rows[0], std::min(rows.size(), kSampledFacts + 1 - sample.size()));
  keeps_facts_ = sample.size() <= kSampledFacts;
  choose_columns(sample, is_chosen);
}

void TrackCounter::choose_columns(const Rows& sample, bool is_chosen) {
  // A number is taken for a measurement, unless it may be what is chosen.
  std::vector<std::size_t>& columns = track_.columns;
  for (const std::size_t column : track_.details) {
    const Kind kind = schema_.slot_type(column)->required()->kind;
    if (is_chosen || kind == Kind::Text || kind == Kind::Bool || kind == Kind::Term)
      columns.push_back(column);
  }
  // Alternatives keep their last column, so that at least the frequent values can be told apart.
  while (columns.size() > (is_chosen ? 1 : 0) &&
         count_combinations_in(sample, columns) > kLanesOfTrack) {
    columns.erase(std::ranges::max_element(
        columns, {}, [&](std::size_t column) { return count_combinations_in(sample, {column}); }));
  }
}

SlotMask TrackCounter::slots() const {
  SlotMask slots = keeps_facts_ ? kAllSlots : 0;
  for (const std::size_t column : track_.columns) slots |= slot_bit(column);
  return slots;
}

Life::Lane& TrackCounter::lane_of(const Word* row) {
  if (track_.columns.empty()) return others_;
  key_.clear();
  for (const std::size_t column : track_.columns)
    encode(schema_.slot_type(column), row[column], key_);
  if (const auto found = lanes_.find(key_); found != lanes_.end()) return found->second;
  if (lanes_.size() == kLanesCounted) return others_;
  Life::Lane& lane = lanes_[key_];
  lane.cells.resize(axis_.size);
  for (const std::size_t column : track_.columns)
    lane.values.push_back(to_value(schema_.slot_type(column), row[column]));
  return lane;
}

void TrackCounter::add(const Word* row, const Support& support) {
  if (std::exchange(last_time_, row[0]) != row[0]) {
    cell_ = axis_.cell_of(row[0]);
    ++track_.times[cell_];
  }
  Life::Count& count = lane_of(row).cells[cell_];
  support.add_to(count);
  if (keeps_facts_)
    count.fact = count.facts == 1 ? std::optional(to_fact(schema_, row)) : std::nullopt;
}

Life::Track TrackCounter::finish() && {
  std::vector<std::pair<std::uint64_t, std::string>> sizes;
  std::uint64_t all = facts_in_lane(others_);
  for (const auto& [key, lane] : lanes_) all += sizes.emplace_back(facts_in_lane(lane), key).first;
  std::ranges::sort(sizes, [](const auto& a, const auto& b) {
    return std::tie(b.first, a.second) < std::tie(a.first, b.second);
  });
  sizes.resize(std::min(sizes.size(), kLanesOfTrack));
  std::uint64_t in_lanes = 0;
  for (const auto& [facts, key] : sizes) in_lanes += facts;
  if (2 * in_lanes < all) {
    sizes.clear();
    track_.columns.clear();
  }
  // The order of the values stays the same from one range to another, as that of sizes would not.
  std::ranges::sort(sizes, {}, [](const auto& size) { return size.second; });
  for (const auto& [facts, key] : sizes)
    track_.lanes.push_back(std::move(lanes_.extract(key).mapped()));
  for (auto& [key, lane] : lanes_) merge_lane(std::move(lane), others_);
  if (facts_in_lane(others_) > 0) track_.lanes.push_back(std::move(others_));
  std::erase_if(track_.details,
                [&](std::size_t column) { return std::ranges::count(track_.columns, column) > 0; });
  return std::move(track_);
}

}  // namespace varve
