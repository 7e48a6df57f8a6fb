#include "engine/eval/best_rows.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>
#include <utility>

#include "engine/builtins/conversion.h"
#include "storage/value/compound.h"

namespace varve {
namespace {

constexpr std::size_t kOffersAtOnce = 64;
constexpr std::size_t kLeastPlaces = 16;

}  // namespace

BestRows::BestRows(const Predicate& predicate)
    : column_(predicate.best.value()),
      type_(predicate.schema.slot_type(column_.slot)),
      width_(predicate.schema.width()) {}

inline std::size_t BestRows::home(const Word* row) const {
  std::uint64_t hash = 0;
  for (std::size_t slot = 1; slot < width_; ++slot) {
    if (slot != column_.slot) hash = hash_word(hash, row[slot]);
  }
  return hash >> (64 - std::countr_zero(places_));
}

inline std::size_t BestRows::find(const Word* row, std::size_t home) const {
  for (std::size_t place = home;; place = (place + 1) & (places_ - 1)) {
    const Word* known = at(place);
    bool differs = false;
    for (std::size_t slot = 1; slot < width_; ++slot)
      differs |= slot != column_.slot && known[slot] != row[slot];
    if (!differs || known[0] == kFree) return place;
  }
}

inline bool BestRows::is_better(const Word* row, const Word* known) const {
  if (known[0] == kFree) return true;
  const Word value = row[column_.slot];
  const Word best = known[column_.slot];
  if (!is_integral(type_)) return column_.better * compare(type_, value, best) > 0;
  return column_.better > 0 ? value > best : value < best;
}

/// Overlaps the cache misses of many lookups.
template <typename Visit>
void BestRows::for_each_place(const Word* rows, std::size_t count, const Visit& visit) const {
  std::array<std::size_t, kOffersAtOnce> homes;
  for (std::size_t size = 0; count > 0; count -= size, rows += size * width_) {
    size = std::min(count, homes.size());
    for (std::size_t i = 0; i < size; ++i) {
      homes[i] = home(rows + i * width_);
      prefetch(at(homes[i]));
      prefetch(at(homes[i] + 1));
    }
    for (std::size_t i = 0; i < size; ++i)
      visit(rows + i * width_, find(rows + i * width_, homes[i]));
  }
}

void BestRows::reserve(std::size_t groups) {
  if (3 * groups <= 2 * places_) return;
  stop_waiting();
  const Buffer<Word> old = std::move(table_);
  places_ = std::max(kLeastPlaces, std::bit_ceil(2 * groups));
  table_.resize(places_ * width_);
  std::memset(table_.data(), 0, table_.memory());
  for (std::size_t& place : groups_) {
    Word* row = &old[place * width_];
    place = find(row, home(row));
    std::copy_n(row, width_, at(place));
    row[0] = static_cast<Word>(place);
  }
  for (std::size_t& place : improved_) place = old[place * width_];
}

std::size_t BestRows::offer(const Word* rows, std::size_t count) {
  reserve(size() + count);
  std::size_t better = 0;
  for_each_place(rows, count, [&](const Word* row, std::size_t place) {
    Word* known = at(place);
    if (!is_better(row, known)) return;
    ++better;
    if (known[0] == kFree) groups_.push_back(place);
    if (known[0] != kImproved) improved_.push_back(place);
    for (std::size_t slot = 1; slot < width_; ++slot) known[slot] = row[slot];
    known[0] = kImproved;
    time_ = row[0];
  });
  return better;
}

std::size_t BestRows::keep_better(Word* rows, std::size_t count) const {
  if (groups_.empty()) return count;
  std::size_t kept = 0;
  for_each_place(rows, count, [&](const Word* row, std::size_t place) {
    if (is_better(row, at(place))) std::memmove(rows + kept++ * width_, row, width_ * sizeof(Word));
  });
  return kept;
}

void BestRows::append(std::size_t place, RowLog& log) const {
  Word* row = at(place);
  row[0] = time_;
  log.append(row, 1);
  row[0] = kPassedOn;
}

void BestRows::stop_waiting() {
  for (const auto& [value, place] : waiting_) {
    if (*at(place) != kWaiting) continue;
    *at(place) = kImproved;
    improved_.push_back(place);
  }
  waiting_.clear();
}

void BestRows::pass_on_best(RowLog& log) {
  constexpr std::size_t kFew = 8;
  const auto is_worse = [&](const auto& a, const auto& b) {
    return column_.better * compare(type_, a.first, b.first) < 0;
  };
  for (const std::size_t place : improved_) {
    *at(place) = kWaiting;
    waiting_.emplace_back(at(place)[column_.slot], place);
    std::ranges::push_heap(waiting_, is_worse);
  }
  improved_.clear();
  for (const std::size_t end = passed_on_ + kFew; passed_on_ < end && !waiting_.empty();
       waiting_.pop_back()) {
    std::ranges::pop_heap(waiting_, is_worse);
    if (const std::size_t place = waiting_.back().second; *at(place) == kWaiting) {
      append(place, log);
      ++passed_on_;
    }
  }
}

void BestRows::pass_on_improved(RowLog& log) {
  // The best few come first from 16 to 32 times the groups, from 64 to 128, and so on.
  constexpr std::size_t kFirstTurn = 16;
  if (std::bit_width(passed_on_ / (kFirstTurn * std::max<std::size_t>(size(), 1))) % 2 == 1)
    return pass_on_best(log);
  stop_waiting();
  for (const std::size_t place : improved_) append(place, log);
  passed_on_ += improved_.size();
  improved_.clear();
}

void BestRows::append_all(RowLog& log) {
  for (const std::size_t place : groups_) append(place, log);
  improved_.clear();
  waiting_.clear();
}

void BestRows::clear() {
  constexpr std::size_t kPlacesKept = 4096;
  if (places_ > kPlacesKept) {
    table_ = {};
    places_ = 0;
  } else {
    for (const std::size_t place : groups_) *at(place) = kFree;
  }
  groups_.clear();
  improved_.clear();
  waiting_.clear();
  passed_on_ = 0;
}

}  // namespace varve
