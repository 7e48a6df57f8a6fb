#pragma once

#include "engine/eval/machine.h"

/// The Machine's inner loops. Each calls `visit()` with a matching row in the registers, and stops
/// when that returns true. Only the Machine's own sources include this.
namespace varve {

inline void Machine::spend(std::size_t work) {
  work_until_poll_ -= static_cast<std::int64_t>(work) + 4;
  if (work_until_poll_ > 0) [[likely]] {
    return;
  }
  work_until_poll_ = 1 << 14;
  poll_();
}

inline bool Machine::matches(const Step& step, const Word* row) {
  const Access& access = step.access;
  Word* registers = registers_.data();
  for (const Access::Slot& check : access.checks) {
    if (row[check.slot] != registers[check.reg]) return false;
  }
  Word* out = registers + access.row;
  for (std::uint32_t slot = 0, width = access.width; slot < width; ++slot) out[slot] = row[slot];
  return step.code.empty() || execute(step.code);
}

inline TimeRange Machine::times_of(const Access& access) const {
  Moment first = kMinTime;
  Moment last = kMaxTime;
  for (const Access::Bound& b : access.lower) first = std::max(first, registers_[b.reg] + b.offset);
  for (const Access::Bound& b : access.upper) last = std::min(last, registers_[b.reg] + b.offset);
  return first <= last ? TimeRange{static_cast<Word>(first), static_cast<Word>(last)} : kNoTime;
}

/// Visits the rows in `times`, of rows in time order. `rows` may move meanwhile.
template <bool Backward, typename Visit>
bool visit_times(const Word* const& rows, std::size_t count, std::size_t width, TimeRange times,
                 const Visit& visit) {
  // Most lookups end at or just before the latest row, so gallop from there.
  const auto count_up_to = [&](const auto& is_past) {
    std::size_t high = count;
    std::size_t stride = 1;
    for (; stride <= high && is_past(rows[(high - stride) * width]); stride *= 2) high -= stride;
    std::size_t low = stride <= high ? high - stride + 1 : 0;
    while (low < high) {
      const std::size_t middle = (low + high) / 2;
      is_past(rows[middle * width]) ? high = middle : low = middle + 1;
    }
    return low;
  };
  if constexpr (Backward) {
    std::size_t i = count_up_to([&](Word time) { return time > times.last; });
    for (; i > 0 && rows[(i - 1) * width] >= times.first; --i) {
      if (visit(rows + (i - 1) * width)) return true;
    }
  } else {
    std::size_t i = count_up_to([&](Word time) { return time >= times.first; });
    for (; i < count && rows[i * width] <= times.last; ++i) {
      if (visit(rows + i * width)) return true;
    }
  }
  return false;
}

inline Machine::History Machine::history_of(const Access& access) {
  const Relation& relation = facts_.relations[access.predicate];
  if (access.key.empty()) return {&relation.log.data(), relation.visible, relation.archived};
  KeyIndex& index = facts_.indexes[access.index].memory;
  index.follow(relation.log, relation.visible);
  const Timeline* found = index.find([&](std::size_t i) { return registers_[access.key[i].reg]; });
  if (found == nullptr) return {&relation.log.data(), 0, relation.archived};
  if (found->floor == kMinTime) return {&found->rows, found->size, relation.archived};
  return {&found->rows, found->size, {kMinTime, found->floor - 1}, found};
}

/// Here `visit(row)` gets every row of the key and times, matching or not.
template <bool Backward, typename Visit>
bool Machine::scan_history(const Step& step, TimeRange times, const Visit& visit) {
  const Access& access = step.access;
  const History history = history_of(access);
  const auto paced = [&](const Word* row) {
    spend(0);
    return visit(row);
  };
  const auto in_archive = [&] {
    if ((times & history.archived).empty()) return false;
    if (history.trimmed != nullptr) {
      facts_.indexes[access.index].memory.keep_more_than(*history.trimmed);
    }
    return scan_archive(step, times & history.archived, history.archived, Backward, paced);
  };
  if (!Backward && in_archive()) return true;
  return visit_times<Backward>(*history.rows, history.count, access.width, times, paced) ||
         (Backward && in_archive());
}

template <typename Visit>
bool Machine::scan_present(const Step& step, const Visit& visit) {
  constexpr std::size_t kRowsWorthAnIndex = 16;
  const Access& access = step.access;
  Relation& relation = facts_.relations[access.predicate];
  const std::size_t width = access.width;
  const auto key = [&](std::size_t i) { return registers_[access.key[i].reg]; };
  const std::size_t begin =
      access.source == Access::Source::Delta ? relation.delta : relation.log.sealed();
  const std::size_t end = relation.visible;

  if (!access.key.empty() && end - begin > kRowsWorthAnIndex) {
    if (access.source == Access::Source::Member) {
      Word* row = &registers_[access.row];
      for (std::size_t slot = 0; slot < width; ++slot) row[slot] = key(slot);
      return relation.log.find(row) < end && matches(step, row) && visit();
    }
    KeyIndex& index = facts_.indexes[access.index].memory;
    index.follow(relation.log, end);
    const Timeline* found = index.find(key);
    if (found == nullptr) return false;
    spend(found->size);
    for (const Word *row = found->rows, *last = row + found->size * width; row < last;
         row += width) {
      if (matches(step, row) && visit()) return true;
    }
    return false;
  }
  const LogRange range = &step == outermost_ ? outer_ : LogRange{&relation.log, begin, end};
  for (std::size_t i = range.begin; i < range.end; ++i) {
    spend(0);
    const Word* row = (*range.log)[i];
    std::size_t same = 0;
    while (same < access.key.size() && row[access.key[same].slot] == key(same)) ++same;
    if (same == access.key.size() && matches(step, row) && visit()) return true;
  }
  return false;
}

template <typename Visit>
bool Machine::scan(const Step& step, const Visit& visit) {
  if (step.access.source != Access::Source::History) return scan_present(step, visit);
  // Newest first: a search that stops at its first match then seldom needs the archive.
  return scan_history<true>(step, times_of(step.access),
                            [&](const Word* row) { return matches(step, row) && visit(); });
}

}  // namespace varve
