#include "engine/eval/bag.h"

#include <iterator>

#include "storage/base/assert.h"
#include "storage/value/encoding.h"
#include "storage/value/limits.h"

namespace varve {

void Bag::add(Word value, int sign) {
  constexpr std::size_t kBytesForEachValue = 64;
  if (!is_ordered_ && !type_->blob()) {
    auto& count = words_[value];
    count += sign;
    if (count == 0) words_.erase(value);
    bytes_ = words_.size() * kBytesForEachValue / 2;
    return;
  }
  scratch_.clear();
  encode(type_, value, scratch_);
  if (scratch_ < mark_) below_mark_ += sign;
  const auto change = [&](auto& counts) {
    const auto [entry, is_new] = counts.try_emplace(scratch_, 0);
    entry->second += sign;
    VARVE_ASSERT(entry->second >= 0);
    if (!is_new && entry->second > 0) return;
    set_.clear();
    if (is_new) {
      bytes_ += scratch_.size() + kBytesForEachValue;
    } else {
      bytes_ -= scratch_.size() + kBytesForEachValue;
      counts.erase(entry);
    }
  };
  is_ordered_ ? change(counts_) : change(hashed_);
}

std::string_view Bag::as_set() {
  if (set_.empty()) {
    for (const auto& [value, count] : counts_) set_.append(1, '\1').append(value);
    set_.push_back('\0');
  }
  check_value_size(set_.size());
  return set_;
}

std::string Bag::winners(bool least) const {
  std::string set;
  if (!counts_.empty()) {
    std::string_view best = extreme(least);
    const std::string by(skip(type_->arguments[0], best));
    for (auto next = counts_.lower_bound(by); next != counts_.end() && next->first.starts_with(by);
         ++next) {
      set.append(1, '\1').append(next->first, by.size());
    }
  }
  set.push_back('\0');
  check_value_size(set.size());
  return set;
}

std::pair<std::string_view, std::string_view> Bag::at(std::int64_t rank) {
  auto entry = counts_.lower_bound(mark_);
  while (rank < below_mark_) below_mark_ -= (--entry)->second;
  for (; rank >= below_mark_ + entry->second; ++entry) below_mark_ += entry->second;
  mark_ = entry->first;
  const bool is_own_next =
      rank + 1 < below_mark_ + entry->second || std::next(entry) == counts_.end();
  return {entry->first, is_own_next ? entry->first : std::next(entry)->first};
}

}  // namespace varve
