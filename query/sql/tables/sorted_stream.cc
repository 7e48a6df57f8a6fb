#include "query/sql/tables/sorted_stream.h"

#include <absl/container/flat_hash_set.h>

#include <algorithm>
#include <numeric>

#include "query/sql/streams/held_rows.h"

namespace varve::sql {
namespace {

/// Sorts one run at a time: a time point, or all the rows.
class SortedStream final : public RowStream {
 public:
  SortedStream(Stream rows, const ReadPlan& plan, Resources& resources)
      : rows_(std::move(rows)),
        plan_(plan),
        schema_(plan.source->schema()),
        resources_(resources),
        held_(schema_, plan.slots, resources),
        row_(schema_.width()),
        ahead_(rows_->next()) {
    for (const SortKey& key : plan.sort) places_.push_back(held_.place_of(key.slot));
    if (!plan.by_time) held_.expect(plan.source->estimated_rows());
  }

  const Word* next() override {
    while (true) {
      if (position_ < order_.size()) return next_held();
      if (const Word* row = from_file_ ? from_file_->next() : nullptr) return row;
      if (ahead_ == nullptr) return nullptr;
      read_run();
    }
  }

 private:
  const Word* next_held() {
    constexpr std::size_t kFetchAhead = 8;
    if (position_ + kFetchAhead < order_.size()) {
      __builtin_prefetch(held_[order_[position_ + kFetchAhead]]);
    }
    held_.restore(order_[position_++], row_.data());
    return row_.data();
  }

  bool in_run() const { return ahead_ != nullptr && (!plan_.by_time || ahead_[0] == time_); }

  void read_run() {
    from_file_.reset();
    file_.reset();
    held_.clear();
    order_.clear();
    position_ = 0;
    for (time_ = ahead_[0]; in_run(); ahead_ = rows_->next()) {
      if (!held_.add(ahead_)) return spill_run();
    }
    constexpr std::uint32_t kFewRows = 256;
    if (held_.size() > kFewRows) return order_by_distinct_keys();
    order_.resize(held_.size());
    std::iota(order_.begin(), order_.end(), 0);
    std::ranges::sort(order_, [&](std::uint32_t a, std::uint32_t b) { return less(a, b); });
  }

  bool less(std::uint32_t a, std::uint32_t b) const {
    for (std::size_t i = 0; i < places_.size(); ++i) {
      const Word x = held_[a][places_[i]];
      const Word y = held_[b][places_[i]];
      if (x == y) continue;
      const SortKey& key = plan_.sort[i];
      return (compare_encoded(schema_.slot_type(key.slot), x, y) < 0) != key.descending;
    }
    return a < b;
  }

  /// Gives each row the number of the first row with its key, and returns those first rows.
  std::vector<std::uint32_t> find_leaders(std::vector<std::uint32_t>& groups) const {
    const auto hash = [&](std::uint32_t row) {
      std::uint64_t sum = 0;
      for (const std::size_t place : places_) sum = hash_word(sum, held_[row][place]);
      return sum;
    };
    const auto equal = [&](std::uint32_t a, std::uint32_t b) {
      return std::ranges::all_of(places_,
                                 [&](std::size_t p) { return held_[a][p] == held_[b][p]; });
    };
    absl::flat_hash_set<std::uint32_t, decltype(hash), decltype(equal)> leaders(0, hash, equal);
    for (std::uint32_t row = 0; row < groups.size(); ++row)
      groups[row] = *leaders.insert(row).first;
    return {leaders.begin(), leaders.end()};
  }

  /// Only one row of each key is sorted; the others are then counted into place.
  void order_by_distinct_keys() {
    std::vector<std::uint32_t> groups(held_.size());
    std::vector<std::uint32_t> leaders = find_leaders(groups);
    resources_.check_cancelled();
    std::ranges::sort(leaders, [&](std::uint32_t a, std::uint32_t b) { return less(a, b); });
    constexpr std::uint32_t kRanked = 1U << 31;
    for (std::uint32_t rank = 0; rank < leaders.size(); ++rank)
      groups[leaders[rank]] = rank | kRanked;
    // A leader comes before its followers, so its mark is gone by the time they ask.
    for (std::uint32_t& group : groups) group = group >= kRanked ? group - kRanked : groups[group];
    std::vector<std::uint32_t> starts;
    order_ = order_by_group(groups, leaders.size(), starts);
  }

  void spill_run() {
    file_.emplace(schema_, plan_.slots, resources_);
    for (std::uint32_t i = 0; i < held_.size(); ++i) {
      held_.restore(i, row_.data());
      spill(row_.data());
    }
    held_.clear();
    for (; in_run(); ahead_ = rows_->next()) spill(ahead_);
    file_->finish();
    from_file_ = file_->read_all();
  }

  void spill(const Word* row) {
    std::string bytes;
    for (const SortKey& key : plan_.sort) {
      std::size_t i = bytes.size();
      encode(schema_.slot_type(key.slot), row[key.slot], bytes);
      // No encoding is a prefix of another, so their complements sort in reverse.
      for (; key.descending && i < bytes.size(); ++i) bytes[i] = static_cast<char>(~bytes[i]);
    }
    file_->add(bytes, row);
  }

  Stream rows_;
  const ReadPlan& plan_;
  const Schema& schema_;
  Resources& resources_;
  HeldRows held_;
  std::vector<std::size_t> places_;  // Of the keys in a held row.
  std::vector<Word> row_;
  const Word* ahead_;  // The first row that is not yet in a run.
  Word time_ = 0;
  std::vector<std::uint32_t> order_;
  std::size_t position_ = 0;
  std::optional<SpilledRows> file_;
  Stream from_file_;
};

}  // namespace

Stream sort_rows(Stream rows, const ReadPlan& plan, Resources& resources) {
  return std::make_unique<SortedStream>(std::move(rows), plan, resources);
}

}  // namespace varve::sql
