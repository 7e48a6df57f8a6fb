#include "storage/store/view.h"

#include "storage/base/assert.h"
#include "storage/store/keys.h"

namespace varve {
namespace {

using Change = decltype(Changes::entries)::value_type;

const Change* nearest(const Changes& changes, std::string_view key, bool backward, bool inclusive) {
  const auto& entries = changes.entries;
  const absl::string_view sought(key.data(), key.size());
  auto found = backward == inclusive ? entries.upper_bound(sought) : entries.lower_bound(sought);
  if (found == (backward ? entries.begin() : entries.end())) return nullptr;
  return backward ? &*--found : &*found;
}

}  // namespace

StoreView::StoreView(std::vector<std::shared_ptr<const Changes>> layers,
                     std::shared_ptr<Rocks> rocks)
    : layers_(std::move(layers)), rocks_(std::move(rocks)) {
  if (rocks_) reader_ = std::make_unique<RocksReader>(rocks_);
}

std::optional<Entry> StoreView::find(std::string_view prefix, Seek seek, std::string_view key,
                                     bool in_sequence) const {
  const bool backward = seek == Seek::AtOrBefore || seek == Seek::Before;
  const auto nearer = [&](std::string_view a, std::string_view b) {
    return backward ? a > b : a < b;
  };
  bool inclusive = seek == Seek::AtOrAfter || seek == Seek::AtOrBefore;
  std::optional<Entry> stored;
  const bool is_unstored =
      !unstored_from_.empty() && prefix.starts_with(keys::kChunk) && prefix >= unstored_from_;
  for (bool look = reader_ != nullptr && !is_unstored;; inclusive = false) {
    if (look) {
      stored = in_sequence ? reader_->nearest_chunk(key, backward, inclusive)
                           : reader_->next(prefix, key, inclusive);
    }
    const Change* change = nullptr;
    for (const auto& layer : layers_) {
      const Change* candidate = nearest(*layer, key, backward, inclusive);
      if (candidate == nullptr || !candidate->first.starts_with(prefix)) continue;
      if (change == nullptr || nearer(candidate->first, change->first)) change = candidate;
    }
    if (change == nullptr || (stored && nearer(stored->key, change->first))) return stored;
    if (change->second) return Entry{change->first, *change->second};
    key = change->first;
    look = stored && stored->key == key;
  }
}

std::optional<std::string> StoreView::get(std::string_view key) const {
  const std::optional<Entry> entry = find(key, Seek::AtOrAfter, key, false);
  if (!entry || entry->key != key) return std::nullopt;
  return std::string(entry->value);
}

std::optional<std::string> StoreView::first_key(std::string_view prefix,
                                                std::string_view from) const {
  const std::optional<Entry> entry = find(prefix, Seek::AtOrAfter, from, false);
  return entry ? std::optional<std::string>(entry->key) : std::nullopt;
}

std::optional<Entry> StoreView::chunk(Seek seek, std::string_view key) const {
  const std::string_view sequence = keys::sequence_of(key);
  VARVE_ASSERT(!sequence.empty());  // RocksDB's seeks by prefix are undefined for any other key.
  return find(sequence, seek, key, true);
}

void StoreView::for_each(std::string_view prefix,
                         const std::function<void(const Entry&)>& visit) const {
  std::string key(prefix);
  for (Seek seek = Seek::AtOrAfter;; seek = Seek::After) {
    const std::optional<Entry> entry = find(prefix, seek, key, false);
    if (!entry) return;
    key = entry->key;
    visit({key, entry->value});
  }
}

void StoreView::verify_checksums() const {
  if (rocks_) rocks_->verify_checksums();
}

}  // namespace varve
