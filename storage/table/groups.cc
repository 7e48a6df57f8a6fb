#include "storage/table/groups.h"

#include <numeric>

namespace varve {

Groups group_by_key(std::span<const std::uint32_t> key_slots, const Word* rows, std::size_t count,
                    std::size_t width) {
  const std::size_t key_width = key_slots.size();
  std::vector<Word> keys;
  std::vector<std::uint32_t> slots(64);  // A group's number, plus one.
  std::vector<std::uint32_t> sizes;
  const auto slot_for = [&](const Word* key) -> std::uint32_t& {
    std::size_t slot = hash_words(key, key_width) & (slots.size() - 1);
    while (slots[slot] != 0 && !equal_words(&keys[(slots[slot] - 1) * key_width], key, key_width)) {
      slot = (slot + 1) & (slots.size() - 1);
    }
    return slots[slot];
  };
  std::vector<std::uint32_t> group_of(count);
  std::vector<Word> key(key_width);
  for (std::size_t i = 0; i < count; ++i) {
    if (4 * sizes.size() > slots.size()) {
      slots.assign(2 * slots.size(), 0);
      for (std::uint32_t g = 0; g < sizes.size(); ++g) slot_for(&keys[g * key_width]) = g + 1;
    }
    for (std::size_t k = 0; k < key_width; ++k) key[k] = rows[i * width + key_slots[k]];
    std::uint32_t& slot = slot_for(key.data());
    if (slot == 0) {
      keys.insert(keys.end(), key.begin(), key.end());
      sizes.push_back(0);
      slot = static_cast<std::uint32_t>(sizes.size());
    }
    group_of[i] = slot - 1;
    ++sizes[slot - 1];
  }
  Groups groups{std::vector<std::uint32_t>(count), std::vector<std::uint32_t>(sizes.size() + 1)};
  std::partial_sum(sizes.begin(), sizes.end(), groups.starts.begin() + 1);
  std::vector<std::uint32_t> next = groups.starts;
  for (std::uint32_t i = 0; i < count; ++i) groups.order[next[group_of[i]]++] = i;
  return groups;
}

}  // namespace varve
