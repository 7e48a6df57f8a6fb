#include "query/sql/streams/transient_index.h"

#include <algorithm>
#include <bit>

namespace varve::sql {
namespace {

std::string key_of_hash(std::uint32_t hash) {
  return {reinterpret_cast<const char*>(&hash), sizeof hash};
}

}  // namespace

class TransientIndex::Reading final : public RowStream {
 public:
  Reading(const TransientIndex& index, std::span<const std::uint32_t> found, bool backward)
      : held_(index.held_), found_(found), backward_(backward), row_(index.width_) {}

  const Word* next() override {
    if (found_.empty()) return nullptr;
    held_.restore(backward_ ? found_.back() : found_.front(), row_.data());
    found_ = found_.subspan(backward_ ? 0 : 1, found_.size() - 1);
    return row_.data();
  }

 private:
  const HeldRows& held_;
  std::span<const std::uint32_t> found_;
  bool backward_;
  std::vector<Word> row_;
};

TransientIndex::TransientIndex(RowStream& rows, double expected, const Schema& schema,
                               SlotMask slots, const Hash& hash, Resources& resources)
    : width_(schema.width()), held_(schema, slots, resources) {
  held_.expect(expected);
  while (const Word* row = rows.next()) {
    if (!held_.add(row)) {
      spilled_.emplace(schema, slots, resources);
      spill(row, rows, hash);
      return;
    }
    hashes_.push_back(hash(row));
  }
  arrange();
}

void TransientIndex::spill(const Word* row, RowStream& rows, const Hash& hash) {
  std::vector<Word> restored(width_);
  for (std::uint32_t i = 0; i < held_.size(); ++i) {
    held_.restore(i, restored.data());
    spilled_->add(key_of_hash(hashes_[i]), restored.data());
  }
  held_.clear();
  hashes_ = std::vector<std::uint32_t>();
  for (; row != nullptr; row = rows.next()) spilled_->add(key_of_hash(hash(row)), row);
  spilled_->finish();
}

void TransientIndex::arrange() {
  mask_ = std::bit_floor(held_.size() | 1) - 1;
  std::vector<std::uint32_t> buckets = hashes_;
  for (std::uint32_t& bucket : buckets) bucket &= mask_;
  order_ = order_by_group(buckets, std::size_t{mask_} + 1, starts_);
  const auto key = [&](std::uint32_t i) { return std::tuple(hashes_[i], held_[i][0], i); };
  for (std::size_t bucket = 0; bucket <= mask_; ++bucket) {
    const std::span rows(order_.begin() + starts_[bucket], order_.begin() + starts_[bucket + 1]);
    if (!std::ranges::is_sorted(rows, {}, key)) std::ranges::sort(rows, {}, key);
  }
}

Stream TransientIndex::read(std::uint32_t hash, TimeRange times, bool backward) {
  if (spilled_) return spilled_->read(key_of_hash(hash), times, backward);
  const std::span bucket(order_.begin() + starts_[hash & mask_],
                         order_.begin() + starts_[(hash & mask_) + 1]);
  const auto key = [&](std::uint32_t i) { return std::pair(hashes_[i], held_[i][0]); };
  const auto first = std::ranges::lower_bound(bucket, std::pair(hash, times.first), {}, key);
  const auto end =
      std::ranges::upper_bound(first, bucket.end(), std::pair(hash, times.last), {}, key);
  return std::make_unique<Reading>(*this, std::span(first, end), backward);
}

}  // namespace varve::sql
