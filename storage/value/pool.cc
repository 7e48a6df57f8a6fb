#include "storage/value/pool.h"

#include <absl/hash/hash.h>
#include <absl/strings/string_view.h>

#include <algorithm>
#include <array>
#include <numeric>
#include <utility>

#include "storage/base/assert.h"
#include "storage/value/limits.h"

namespace varve {
namespace {

std::uint32_t hash_of_blob(std::string_view bytes) {
  check_value_size(bytes.size());
  const std::size_t hash = absl::Hash<absl::string_view>()({bytes.data(), bytes.size()});
  return static_cast<std::uint32_t>(hash ^ hash >> 32);
}

}  // namespace

Pool Pool::concurrent() {
  Pool pool;
  pool.shards_ = std::make_unique<Shard[]>(kShards);
  return pool;
}

std::size_t Pool::size() const {
  VARVE_ASSERT(!shards_);
  return own_.size();
}

void Pool::reserve(std::size_t blobs) {
  VARVE_ASSERT(!shards_);
  own_.reserve(blobs);
}

void Pool::clear() {
  if (shards_) *this = concurrent();
  own_.clear();
}

std::size_t Pool::memory() const {
  std::size_t bytes = own_.memory();
  for (std::size_t i = 0; shards_ && i < kShards; ++i) {
    const std::lock_guard lock(shards_[i].mutex);
    bytes += shards_[i].set.memory();
  }
  return bytes;
}

Word Pool::intern_long(std::string_view bytes) {
  const std::uint32_t hash = hash_of_blob(bytes);
  std::unique_lock<std::mutex> lock;
  if (shards_) lock = std::unique_lock(shards_[hash % kShards].mutex);
  Set& set = shards_ ? shards_[hash % kShards].set : own_;
  set.reserve(1);
  return set.intern(bytes, hash);
}

void Pool::intern_all(std::span<const std::string_view> blobs, Word* out) {
  struct Pending {
    std::uint32_t number;
    std::uint32_t hash;
  };
  std::vector<Pending> pending;
  for (std::uint32_t i = 0; i < blobs.size(); ++i) {
    if (blobs[i].size() <= kInlineBlobSize) {
      out[i] = inline_blob(blobs[i]);
      continue;
    }
    if (pending.empty()) pending.reserve(blobs.size() - i);
    pending.push_back({i, hash_of_blob(blobs[i])});
  }
  if (pending.empty()) return;
  const auto intern_in = [&](Set& set, std::span<const Pending> some) {
    constexpr std::size_t kAtOnce = 128;
    set.reserve(some.size());
    for (std::size_t first = 0; first < some.size(); first += kAtOnce) {
      const std::span<const Pending> few =
          some.subspan(first, std::min(kAtOnce, some.size() - first));
      for (const Pending& blob : few) set.prefetch_slot(blob.hash);
      for (const Pending& blob : few) set.prefetch_blob(blob.hash);
      for (const Pending& blob : few) out[blob.number] = set.intern(blobs[blob.number], blob.hash);
    }
  };
  if (!shards_) return intern_in(own_, pending);

  std::array<std::uint32_t, kShards + 1> starts{};
  for (const Pending& blob : pending) ++starts[blob.hash % kShards + 1];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  std::vector<Pending> by_shard(pending.size());
  std::array next = starts;
  for (const Pending& blob : pending) by_shard[next[blob.hash % kShards]++] = blob;
  // A shard that another thread holds is put off, and waited for only in the second round.
  std::array<bool, kShards> done{};
  for (std::size_t turn = 0; turn < 2 * kShards; ++turn) {
    const std::size_t i = (pending[0].hash + turn) % kShards;
    if (done[i] || starts[i] == starts[i + 1]) continue;
    std::unique_lock lock(shards_[i].mutex, std::try_to_lock);
    if (!lock && turn < kShards) continue;
    if (!lock) lock.lock();
    intern_in(shards_[i].set, std::span(by_shard).subspan(starts[i], starts[i + 1] - starts[i]));
    done[i] = true;
  }
}

void Pool::Set::prefetch_blob(std::uint32_t hash) const {
  for (std::size_t i = home(hash); slots_[i].blob != nullptr; i = (i + 1) & (slots_.size() - 1)) {
    if (slots_[i].hash == hash) return prefetch_bytes(reinterpret_cast<Word>(slots_[i].blob));
  }
}

Word Pool::Set::intern(std::string_view bytes, std::uint32_t hash) {
  for (std::size_t i = home(hash);; i = (i + 1) & (slots_.size() - 1)) {
    Slot& slot = slots_[i];
    if (slot.blob == nullptr) {
      slot = {allocate(bytes, hash), hash};
      ++count_;
      return reinterpret_cast<Word>(slot.blob);
    }
    const auto word = reinterpret_cast<Word>(slot.blob);
    if (slot.hash == hash && blob_bytes(word) == bytes) return word;
  }
}

const BlobHeader* Pool::Set::allocate(std::string_view bytes, std::uint32_t hash) {
  const std::size_t size = (sizeof(BlobHeader) + bytes.size() + 3) & ~std::size_t{3};
  if (page_used_ + size > page_size_) {
    page_size_ = std::max(size, std::clamp<std::size_t>(allocated_ / 4, 1 << 10, 1 << 18));
    pages_.push_back(std::make_unique_for_overwrite<char[]>(page_size_));
    page_used_ = 0;
    allocated_ += page_size_;
  }
  char* place = pages_.back().get() + page_used_;
  page_used_ += size;
  std::memcpy(place + sizeof(BlobHeader), bytes.data(), bytes.size());
  return new (place) BlobHeader{static_cast<std::uint32_t>(bytes.size()), hash};
}

void Pool::Set::clear() {
  constexpr std::size_t kMostExpected = 1 << 14;
  const std::size_t expected = std::min(count_ > 0 ? count_ : expected_, kMostExpected);
  *this = {};
  expected_ = expected;
}

void Pool::Set::reserve(std::size_t more) {
  if (3 * (count_ + more) <= 2 * slots_.size()) return;
  const std::size_t blobs = std::max(count_ + more, expected_);
  const std::size_t size = std::max<std::size_t>(32, std::bit_ceil(3 * blobs / 2 + 1));
  if (size > std::size_t{1} << 32) throw std::bad_alloc();
  const std::vector<Slot> old = std::exchange(slots_, std::vector<Slot>(size));
  shift_ = 32 - std::countr_zero(size);
  for (const Slot& slot : old) {
    if (slot.blob == nullptr) continue;
    std::size_t i = home(slot.hash);
    while (slots_[i].blob != nullptr) i = (i + 1) & (size - 1);
    slots_[i] = slot;
  }
}

}  // namespace varve
