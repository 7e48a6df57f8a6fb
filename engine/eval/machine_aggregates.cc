#include <utility>

#include <absl/container/inlined_vector.h>

#include "engine/eval/machine_scans.h"

namespace varve {

bool Machine::aggregate(const Step& step) {
  Accumulator* const outer = accumulator_;
  const Reg outer_time = accumulated_time_;
  const Weight outer_weight = std::exchange(weight_, {});
  const auto afresh = [&] {
    Accumulator accumulator(step);
    accumulator_ = &accumulator;
    run(step.inner.data());
    return conclude(step, accumulator);
  };
  const std::optional<Word> result =
      step.window ? aggregate_window(step) : remembered(step, afresh);
  accumulator_ = outer;
  accumulated_time_ = outer_time;
  weight_ = outer_weight;
  registers_[step.out] = result.value_or(0);
  return result.has_value();
}

std::optional<Word> Machine::conclude(const Step& step, Accumulator& accumulator) try {
  return accumulator.result(facts_.pool);
} catch (const Error& error) {
  if (tolerates(*step.site)) return std::nullopt;
  raise(*step.site, error);
}

std::optional<Word> Machine::aggregate_window(const Step& step) {
  Accumulator result(step);
  if (step.window->scan > 0 && !execute(step.inner[0].code)) return conclude(step, result);
  const Access& access = step.inner[step.window->scan].access;
  const TimeRange times = times_of(access);
  const History history = history_of(access);
  if (access.notes_reach) note_reach(access, times.first);

  // No state is worth looking for if even the key's last rows do not all lie in the window.
  const auto enough = static_cast<std::size_t>(Windows::kRowsWorthKeeping);
  if ((times & history.on_disk).empty() &&
      (history.count < enough ||
       history.rows()[(history.count - enough) * access.held.size()] < times.first)) {
    if (!times.empty()) accumulate(step, history, times, kLeaving, result);
    return conclude(step, result);
  }
  if (!access.notes_reach) return move_window(step, times, history);

  // A search goes back to the same moments for each of its candidates, and a window only moves on.
  absl::InlinedVector<Word, 8> words = {step.window->id, times.first, times.last};
  for (const auto& [reg, type] : step.window->key) words.push_back(registers_[reg]);
  const std::string name(reinterpret_cast<const char*>(words.data()), words.size() * sizeof(Word));
  if (const auto known = lane_.results.find(name); known != lane_.results.end())
    return known->second;
  const std::optional<Word> found = move_window(step, times, history);
  return lane_.results[name] = found;
}

std::optional<Word> Machine::move_window(const Step& step, TimeRange times,
                                         const History& history) {
  Accumulator result(step);
  const auto add = [&](TimeRange some, Edge edge, Accumulator& into) {
    return some.empty() ? 0 : accumulate(step, history, some, edge, into);
  };

  // Only rows that can no longer change are remembered. The others are added afresh each time.
  const bool with_present = present_is_final_ && step.window->present_is_final;
  const Moment settled_end = Moment{registers_[Frame::kNow]} + (with_present ? 1 : 0);
  const TimeRange settled = times & times_between(kMinTime, settled_end);

  Windows& windows = lane_.windows;
  Windows::State* state = windows.has_any(step) ? windows.find(step, registers_.data()) : nullptr;
  const bool moved_on =
      state != nullptr && state->times.contains(settled.first) && state->times.last <= settled.last;
  if (!moved_on) {
    const std::size_t rows = add(times, kLeaving, result);
    // A state that is ahead of this call is likelier to be wanted again.
    const bool is_ahead = state != nullptr && state->times.last > settled.last;
    if (rows >= Windows::kRowsWorthKeeping && !settled.empty() && !is_ahead) {
      const std::size_t bytes = state != nullptr ? state->accumulator.memory() : sizeof result;
      state = windows.create(step, registers_.data());
      add(settled, kLeaving, state->accumulator);
      state->times = settled;
      if (!state->accumulator.is_small()) windows.note_change(bytes, state->accumulator.memory());
    }
    return conclude(step, result);
  }

  // While it changes, the state covers nothing, in case an error ends the change.
  const TimeRange covered = std::exchange(state->times, kNoTime);
  Accumulator& running = state->accumulator;
  const std::size_t bytes = running.is_small() ? 0 : running.memory();
  if (!running.subtracts()) {
    running.drop_before(settled.first);
  } else if (covered.first < settled.first) {
    running.set_sign(-1);
    add({covered.first, settled.first - 1}, kLeaving, running);
    running.set_sign(1);
  }
  add(times_between(Moment{covered.last} + 1, Moment{settled.last} + 1), kEntering, running);
  const TimeRange unsettled =
      times & times_between(settled_end, Moment{registers_[Frame::kNow]} + 1);
  if (running.is_small()) {
    state->times = settled;
    result = running.summary();
    add(unsettled, kEntering, result);
    return conclude(step, result);
  }
  add(unsettled, kEntering, running);
  const std::optional<Word> answer = conclude(step, running);
  running.set_sign(-1);
  add(unsettled, kEntering, running);
  running.set_sign(1);
  state->times = settled;
  windows.note_change(bytes, running.memory());
  return answer;
}

std::size_t Machine::accumulate(const Step& step, const History& history, TimeRange times,
                                Edge edge, Accumulator& into) {
  const Step* scan = &step.inner[step.window->scan];
  const Access& access = scan->access;
  const bool counts_all = step.aggregate == Aggregate::Count && scan->code.empty() &&
                          access.checks.empty() && scan[1].kind == Step::Kind::Accumulate;
  if (counts_all && (times & history.on_disk).empty() && !has_totals(access)) {
    const std::size_t width = access.held.size();
    const std::size_t purpose = access.row + edge;
    const std::size_t rows =
        seeker_.rows_through(history.rows(), history.count, width, times.last, ~purpose) -
        seeker_.rows_before(history.rows(), history.count, width, times.first, purpose);
    into.add_to_count(rows);
    return rows;
  }
  accumulator_ = &into;
  accumulated_time_ = access.row;
  std::size_t rows = 0;
  const auto visit = [&](const Word* row) {
    ++rows;
    return matches_held(*scan, row) && run(scan + 1);
  };
  const std::int64_t count = into.count();
  if (has_totals(access)) scan_totals(*scan, times, visit);
  // A total of many facts may cost as much as they do.
  if (step.aggregate != Aggregate::Count) rows += std::abs(into.count() - count);
  scan_history<false>(*scan, history, times, visit, edge);
  return rows;
}

}  // namespace varve
