#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <optional>
#include <set>
#include <vector>

#include "query/sql/bridge/heap.h"
#include "query/sql/functions/call.h"
#include "storage/base/assert.h"

namespace varve::sql {
namespace {

/// It holds every int, float and time exactly.
using Sample = long double;
using SampleSet = std::multiset<Sample, std::less<>, ChargedAllocator<Sample>>;

/// Finds the sample of a given rank, and the one after it.
///
/// A plain aggregate asks once, so its samples are only gathered. A window asks after every row, at
/// nearly the same rank. So the samples then go into two ordered sets that meet at that rank.
class Ranking {
 public:
  std::size_t size() const { return gathered_.size() + lower_.size() + upper_.size() + repeats_; }

  void add(Sample sample) { gathered_.push_back(sample); }
  /// A ranking takes all its samples this way, or none.
  void add_many(Sample sample, std::size_t times) {
    counted_.emplace_back(sample, times);
    repeats_ += times;
  }

  void remove(Sample sample) {
    arrange();
    SampleSet& side = is_lower(sample) ? lower_ : upper_;
    const auto found = side.find(sample);
    VARVE_ASSERT(found != side.end());
    side.erase(found);
  }

  /// Counts from 0. The greatest sample is its own next one.
  std::pair<Sample, Sample> at(std::size_t rank, bool last) {
    VARVE_ASSERT(rank < size());
    if (!counted_.empty()) return among_counted(rank);
    if (last && size() == gathered_.size()) {
      const auto nth = gathered_.begin() + static_cast<std::ptrdiff_t>(rank);
      std::ranges::nth_element(gathered_, nth);
      return {*nth, rank + 1 < size() ? *std::min_element(nth + 1, gathered_.end()) : *nth};
    }
    arrange();
    while (lower_.size() > rank + 1) upper_.insert(lower_.extract(std::prev(lower_.end())));
    while (lower_.size() < rank + 1) lower_.insert(upper_.extract(upper_.begin()));
    return {*lower_.rbegin(), upper_.empty() ? *lower_.rbegin() : *upper_.begin()};
  }

 private:
  bool is_lower(Sample sample) const { return !lower_.empty() && sample <= *lower_.rbegin(); }

  std::pair<Sample, Sample> among_counted(std::size_t rank) {
    std::ranges::sort(counted_);
    auto found = counted_.begin();
    for (; rank >= found->second; ++found) rank -= found->second;
    const bool is_last = rank + 1 == found->second && found + 1 != counted_.end();
    return {found->first, (is_last ? found + 1 : found)->first};
  }

  void arrange() {
    for (const Sample sample : gathered_) (is_lower(sample) ? lower_ : upper_).insert(sample);
    gathered_.clear();
  }

  std::vector<Sample, ChargedAllocator<Sample>> gathered_;
  using Counted = std::pair<Sample, std::size_t>;
  std::vector<Counted, ChargedAllocator<Counted>> counted_;
  std::size_t repeats_ = 0;  // The sum of their counts.
  SampleSet lower_;          // None is greater than any of `upper_`.
  SampleSet upper_;
};

struct PercentileForm {
  const char* name;
  double whole;   ///< The second argument that asks for the greatest sample, or 0 if there is none.
  bool discrete;  ///< It gives one of the samples, and does not interpolate.
};

class Percentile final : public Aggregate {
 public:
  Percentile(PercentileForm form, bool of_times) : form_(form), of_times_(of_times) {}

  void add(const Call& call) override { ranking_.add(new_sample(call)); }
  void add_many(const Call& call, std::int64_t times) override {
    ranking_.add_many(new_sample(call), times);
  }

  void remove(const Call& call) override {
    ranking_.remove(sample(call));
    floats_ -= call.type(0) == SQLITE_FLOAT ? 1 : 0;
  }

  void give(const Call& call, bool last) override {
    if (ranking_.size() == 0) return;
    const auto count = static_cast<double>(ranking_.size());
    const auto scaled = [&](double n) { return part_ ? n * *part_ / form_.whole : n / 2; };
    // The slack is for a fraction such as 0.07, which as a float is a little more than that.
    const double place = form_.discrete ? std::max(std::ceil(scaled(count) * (1 - 1e-15)) - 1, 0.0)
                                        : scaled(count - 1);
    const auto [below, above] = ranking_.at(static_cast<std::size_t>(place), last);
    const Sample value = below + (above - below) * (place - std::floor(place));
    if (of_times_) return call.give_time(std::llround(value));
    if (form_.discrete && floats_ == 0)
      return sqlite3_result_int64(call.context(), std::llround(value));
    sqlite3_result_double(call.context(), static_cast<double>(value));
  }

 private:
  Sample new_sample(const Call& call) {
    if (form_.whole > 0) set_part(call.type(1) == SQLITE_NULL ? -1 : call.number(1));
    const Sample value = sample(call);
    floats_ += call.type(0) == SQLITE_FLOAT ? 1 : 0;
    return value;
  }

  Sample sample(const Call& call) const {
    if (of_times_) return static_cast<Sample>(call.time(0));
    const double number = call.number(0);
    return call.type(0) == SQLITE_INTEGER ? static_cast<Sample>(sqlite3_value_int64(call[0]))
                                          : number;
  }

  void set_part(double part) {
    if (part < 0 || part > form_.whole || part_.value_or(part) != part) {
      fail(fmt::format("{} needs a second argument from 0 to {}, the same in all rows", form_.name,
                       form_.whole));
    }
    part_ = part;
  }

  PercentileForm form_;
  bool of_times_;
  std::optional<double> part_;
  std::size_t floats_ = 0;
  Ranking ranking_;
};

}  // namespace

void add_percentiles(sqlite3* db) {
  constexpr PercentileForm kForms[] = {{"median", 0, false},
                                       {"percentile", 100, false},
                                       {"percentile_cont", 1, false},
                                       {"percentile_disc", 1, true}};
  for (const PercentileForm& form : kForms) {
    for (const bool of_times : {false, true}) {
      add_aggregate(db, std::string(of_times ? kOfTimes : "") + form.name, form.whole > 0 ? 2 : 1,
                    [=] { return std::make_unique<Percentile>(form, of_times); });
    }
  }
}

}  // namespace varve::sql
