#pragma once

#include <type_traits>
#include <utility>

#include "engine/eval/machine.h"

/// The Machine's inner loops. Each calls `visit()` with a matching row in the registers, and stops
/// when that returns true. Only the Machine's own sources include this.
namespace varve {

inline void Machine::spend(std::size_t work) {
  work_until_poll_ -= static_cast<std::int64_t>(work) + 4;
  if (work_until_poll_ > 0) [[likely]] {
    return;
  }
  work_allowed_ += (1 << 14) - std::exchange(work_until_poll_, 1 << 14);
  poll_();
}

template <typename Compute>
Memo::Answer Machine::remembered(const Step& step, const Compute& compute) {
  if (!memos_.empty() && step.inputs) [[unlikely]] {
    const auto memo = memos_.find(&step);
    const Memo::Answer* known =
        memo != memos_.end() ? memo->second.find(registers_.data()) : nullptr;
    if (known != nullptr) return *known;
  }
  const std::int64_t before = work_done();
  const Memo::Answer answer = compute();
  if (work_done() - before > kCostlyWork && step.inputs) [[unlikely]] {
    memos_.try_emplace(&step, step).first->second.add(registers_.data(), answer);
  }
  return answer;
}

inline bool Machine::has_solution(const Step& step) {
  return remembered(step, [&] { return run(step.inner.data()) ? Memo::Answer(0) : std::nullopt; })
      .has_value();
}

inline bool has_values(const Word* row, const std::vector<Access::Slot>& known,
                       const Word* registers) {
  for (const Access::Slot& part : known) {
    if (row[part.slot] != registers[part.reg]) return false;
  }
  return true;
}

inline bool Machine::matches(const Step& step, const Word* row) {
  ++visited_;
  const Access& access = step.access;
  Word* registers = registers_.data();
  if (!has_values(row, access.checks, registers)) return false;
  Word* out = registers + access.row;
  for (std::uint32_t slot = 0, width = access.width; slot < width; ++slot) out[slot] = row[slot];
  return step.code.empty() || execute(step.code);
}

inline bool Machine::matches_held(const Step& step, const Word* row) {
  ++visited_;
  const Access& access = step.access;
  Word* registers = registers_.data();
  for (const std::uint32_t slot : access.held) registers[access.row + slot] = *row++;
  for (const Access::Slot& check : access.checks) {
    if (registers[access.row + check.slot] != registers[check.reg]) return false;
  }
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
bool Machine::visit_times(const Word* const& rows, std::size_t count, const Access& access,
                          TimeRange times, std::size_t purpose, const Visit& visit) {
  const std::size_t width = access.held.size();
  if constexpr (Backward) {
    std::size_t i = seeker_.rows_through(rows, count, width, times.last, access.row + purpose);
    for (; i > 0 && rows[(i - 1) * width] >= times.first; --i) {
      if (visit(rows + (i - 1) * width)) return true;
    }
  } else {
    std::size_t i = seeker_.rows_before(rows, count, width, times.first, access.row + purpose);
    for (; i < count && rows[i * width] <= times.last; ++i) {
      if (visit(rows + i * width)) return true;
    }
  }
  return false;
}

inline Machine::History Machine::history_of(const Access& access) {
  const Relation& relation = *lane_.relations[access.predicate];
  if (relation.is_looked_up) return {nullptr, nullptr, 0, relation.on_disk};
  if (access.key.empty()) return {&relation.log, nullptr, relation.visible, relation.on_disk};
  KeyIndex& index = *lane_.indexes[access.index];
  index.follow(relation.log, relation.visible);
  const Timeline* found = index.find([&](std::size_t i) { return registers_[access.key[i].reg]; });
  if (found == nullptr) return {nullptr, nullptr, 0, relation.on_disk};
  if (found->floor == kMinTime)
    return {nullptr, index.rows_of(*found), found->size, relation.on_disk};
  return {nullptr, index.rows_of(*found), found->size, {kMinTime, found->floor - 1}, found};
}

/// Here `visit(row)` gets every row of the key and times, matching or not.
template <bool Backward, typename Visit>
bool Machine::scan_history(const Step& step, const History& history, TimeRange times,
                           const Visit& visit, std::size_t purpose) {
  const Access& access = step.access;
  const auto paced = [&](const Word* row) {
    spend(0);
    return visit(row);
  };
  const auto from_disk = [&] {
    return !(times & history.on_disk).empty() && may_be_on_disk(access, history) &&
           scan_disk(step, times & history.on_disk, history, Backward, paced);
  };
  if (!Backward && from_disk()) return true;
  return visit_times<Backward>(history.rows(), history.count, access, times, purpose, paced) ||
         (Backward && from_disk());
}

inline const KeyIndex& Machine::present_index(const Access& access, const LogRange& rows) {
  const Relation& relation = *lane_.relations[access.predicate];
  if (relation.is_ahead) return present_->by_key(access.index, rows);
  KeyIndex& shared = *lane_.indexes[access.index];
  shared.follow(relation.log, rows.end);
  return shared;
}

template <typename Visit>
bool Machine::scan_by_key(const Step& step, const LogRange& rows, const Visit& visit) {
  const Access& access = step.access;
  Relation& relation = *lane_.relations[access.predicate];
  const std::size_t width = access.width;
  const auto key = [&](std::size_t i) { return registers_[access.key[i].reg]; };
  if (access.source == Access::Source::Member) {
    Word* row = &registers_[access.row];
    for (std::size_t slot = 0; slot < width; ++slot) row[slot] = key(slot);
    const bool holds = relation.is_ahead
                           ? present_->as_set(access.predicate, rows).find(row) != RowLog::kAbsent
                           : relation.log.find(row) < rows.end;
    return holds && matches(step, row) && visit();
  }
  const KeyIndex& index = present_index(access, rows);
  const Timeline* found = index.find(key);
  if (found == nullptr) return false;
  spend(found->size);
  if (std::is_same_v<Visit, Emitter> && access.checks.empty() && step.code.empty()) {
    return emit_all(step, index.rows_of(*found), found->size);
  }
  for (const Word *row = index.rows_of(*found), *last = row + found->size * width; row < last;
       row += width) {
    if (matches(step, row) && visit()) return true;
  }
  return false;
}

template <typename Visit>
bool Machine::scan_present(const Step& step, const Visit& visit) {
  const Access& access = step.access;
  LogRange range = outer_;
  if (&step != outermost_) {
    range = present_rows(access);
    if (!access.key.empty() && range.end - range.begin > sizes.scanned_present) {
      return scan_by_key(step, range, visit);
    }
  }
  const bool looks_ahead =
      range.end - range.begin >= KeyIndex::kKeysAtOnce && &step == &plan_->outermost();
  for (std::size_t i = range.begin; i < range.end; ++i) {
    spend(0);
    if (looks_ahead && (i - range.begin) % KeyIndex::kKeysAtOnce == 0) [[unlikely]] {
      prefetch(*plan_, {range.log, i, std::min(range.end, i + KeyIndex::kKeysAtOnce)});
    }
    const Word* row = (*range.log)[i];
    if (has_values(row, access.key, registers_.data()) && matches(step, row) && visit())
      return true;
  }
  return false;
}

/// As scan_history, for an access that goes back.
template <bool Backward, typename Visit>
bool Machine::scan_past(const Step& step, const Visit& visit) {
  const Access& access = step.access;
  const TimeRange times = times_of(access);
  if (access.source == Access::Source::State) {
    if (!Backward || !lists_witnesses(access, times))
      return scan_state(step, times, Backward, visit);
    spend(lane_.listed_witnesses.size());
    return std::ranges::any_of(lane_.listed_witnesses, [&](const Word* witness) {
      registers_[access.carried()] = witness[access.width];
      registers_[access.real_time()] = witness[0];
      return times.contains(witness[0]) && visit(witness);
    });
  }
  if (has_totals(access)) [[unlikely]]
    scan_totals(step, times, visit);
  const bool stopped = scan_history<Backward>(step, history_of(access), times, visit);
  if (access.notes_reach)
    note_reach(access, Backward && stopped ? registers_[access.row] : times.first);
  return stopped;
}

/// No state is worth looking for if even the key's last rows do not all lie in those times.
inline bool Machine::is_short(const Access& access, const History& history, TimeRange times) {
  const auto enough = static_cast<std::size_t>(Windows::kRowsWorthKeeping);
  return (times & history.on_disk).empty() &&
         (history.count < enough ||
          history.rows()[(history.count - enough) * access.held.size()] < times.first);
}

/// Only rows that can no longer change are remembered. The others are read afresh each time.
inline TimeRange Machine::settled_times(const Window& window) const {
  const bool with_present = present_is_final_ && window.present_is_final;
  return times_between(kMinTime, Moment{registers_[Frame::kNow]} + (with_present ? 1 : 0));
}

template <typename Visit>
bool Machine::scan(const Step& step, const Visit& visit) {
  if (step.range) [[unlikely]]
    return scan_range(step, visit);
  if (!step.window) [[likely]]
    return scan_each(step, visit);
  std::optional<Word> hit;
  const auto try_row = [&](const Word* row) {
    const Word time = row[0];
    if (matches_held(step, row) && visit()) hit = time;
    return hit.has_value();
  };
  return scan_skipping(step, true, try_row, hit);
}

template <typename Visit>
bool Machine::scan_each(const Step& step, const Visit& visit) {
  if (!step.access.goes_back()) return scan_present(step, visit);
  // Newest first: a search that stops at its first match then seldom needs the disk.
  return scan_past<true>(step, [&](const Word* row) { return matches_held(step, row) && visit(); });
}

}  // namespace varve
