#include <utility>

#include <absl/container/inlined_vector.h>

#include "engine/eval/machine_scans.h"
#include "storage/table/scan.h"

namespace varve {

bool Machine::aggregate(const Step& step) {
  Accumulator* const outer = accumulator_;
  const Reg outer_time = accumulated_time_;
  const Weight outer_weight = std::exchange(weight_, {});
  const std::optional<Word> result = !step.window                    ? aggregate_afresh(step)
                                     : step.window->is_for_busy_keys ? aggregate_until_busy(step)
                                                                     : aggregate_window(step);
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

std::optional<Word> Machine::aggregate_afresh(const Step& step) {
  if (step.threshold && !step.window) return aggregate_ranked(step);
  return remembered(step, [&] {
    Accumulator accumulator = accumulator_for(step);
    accumulator_ = &accumulator;
    run(step.inner.data());
    return conclude(step, accumulator);
  });
}

std::optional<Word> Machine::aggregate_ranked(const Step& step) {
  const Threshold& threshold = step.threshold.value();
  Arrangements& arrangements = lane_.arrangements;
  if (Arrangements::Entry* known = arrangements.find(step.out, threshold.key, registers_.data());
      known != nullptr && known->values) {
    known->values->aim_at(registers_[threshold.bound]);
    return conclude(step, *known->values);
  }
  const std::int64_t before = work_done();
  Accumulator result = accumulator_for(step);
  accumulator_ = &result;
  run(step.inner.data());
  if (work_done() - before > kCostlyWork) {
    Arrangements::Entry& entry =
        *arrangements.find(step.out, threshold.key, registers_.data(), true);
    if (entry.note_costly_call()) {
      Accumulator all = Accumulator::running(step, false);
      accumulator_ = &all;
      run(step.inner.data());
      arrangements.note_arranged(step.out, entry.values.emplace(std::move(all)).memory());
    }
  }
  return conclude(step, result);
}

/// A key takes the window once the other way has cost as much as that would have from the start.
std::optional<Word> Machine::aggregate_until_busy(const Step& step) {
  constexpr std::int64_t kWorkForARow = 16;
  Windows& windows = lane_.windows;
  Windows::State* state = windows.has_any(step) ? windows.find(step, registers_.data()) : nullptr;
  if (state != nullptr && !state->other_work) return aggregate_window(step);
  const std::int64_t before = work_done();
  const std::optional<Word> result = aggregate_afresh(step);
  const std::int64_t work = work_done() - before;
  if (work <= kCostlyWork) return result;

  if (state == nullptr) state = windows.create(step, registers_.data());
  const std::int64_t spent = state->other_work.emplace(state->other_work.value_or(0) + work);
  const PredicateId leader = first_scan(step.inner.back().inner).access.predicate;
  const Relation& relation = facts_.relations[leader];
  std::uint64_t rows = relation.rows_seen + relation.log.size() - relation.log.sealed();
  if (!relation.on_disk.empty()) rows += estimate_count(facts_.stored_facts(leader, lane_));
  if (spent > kWorkForARow * static_cast<std::int64_t>(rows)) state->other_work.reset();
  return result;
}

std::optional<Word> Machine::aggregate_window(const Step& step) {
  const Window& window = step.window.value();
  absl::InlinedVector<Track, 2> tracks;
  const auto afresh = [&](TimeRange some) {
    Accumulator result = accumulator_for(step);
    if (!some.empty()) accumulate(step, tracks, some, kLeaving, result);
    return conclude(step, result);
  };
  TimeRange times;
  bool are_short = true;
  for (std::size_t i = 0; i < std::max<std::size_t>(window.bodies.size(), 1); ++i) {
    const std::vector<Step>& body =
        window.bodies.empty() ? step.inner : step.inner[window.bodies[i]].inner;
    const Step& scan = first_scan(body);
    // One state serves all branches only while all are read, at the same times.
    if (&scan != body.data() && !execute(body[0].code))
      return window.bodies.size() > 1 ? aggregate_afresh(step) : afresh(kNoTime);
    if (const TimeRange own = times_of(scan.access); std::exchange(times, own) != own && i > 0)
      return aggregate_afresh(step);
    tracks.push_back({&scan, history_of(scan.access)});
    are_short &= is_short(scan.access, tracks.back().history, times);
    if (scan.access.notes_reach) note_reach(scan.access, times.first);
  }
  if (are_short) return afresh(times);
  if (!tracks[0].scan->access.notes_reach) return move_window(step, times, tracks);
  note_unknown_reach(window);

  // A search goes back to the same moments for each of its candidates, and a window only moves on.
  absl::InlinedVector<Word, 8> words = {step.window->id, times.first, times.last};
  if (step.threshold) words.push_back(registers_[step.threshold->bound]);
  for (const auto& [reg, type] : step.window->key) words.push_back(registers_[reg]);
  const std::string name(reinterpret_cast<const char*>(words.data()), words.size() * sizeof(Word));
  if (const auto known = lane_.results.find(name); known != lane_.results.end())
    return known->second;
  const std::optional<Word> found = move_window(step, times, tracks);
  return lane_.results[name] = found;
}

std::pair<TimeRange, TimeRange> Machine::split_at_present(const Window& window,
                                                          TimeRange times) const {
  const TimeRange final_times = settled_times(window);
  const Moment settled_end = final_times.empty() ? Moment{kMinTime} : Moment{final_times.last} + 1;
  return {times & final_times,
          times & times_between(settled_end, Moment{registers_[Frame::kNow]} + 1)};
}

std::optional<Word> Machine::start_window(const Step& step, TimeRange times, Tracks tracks,
                                          Windows::State* state) {
  const auto [settled, unsettled] = split_at_present(*step.window, times);
  Windows& windows = lane_.windows;
  Accumulator running = Accumulator::running(step, step.window->slides);
  // A state that is ahead of this call is likelier to be wanted again.
  const bool may_keep = !settled.empty() && (state == nullptr || state->times.last <= settled.last);
  if (may_keep && running.is_small() && step.cap == INT64_MAX) {
    const std::size_t rows = accumulate(step, tracks, settled, kLeaving, running);
    Accumulator result = running.summary();
    if (!unsettled.empty()) accumulate(step, tracks, unsettled, kEntering, result);
    if (rows >= Windows::kRowsWorthKeeping)
      *windows.create(step, registers_.data()) = {settled, std::move(running)};
    return conclude(step, result);
  }

  Accumulator result = accumulator_for(step);
  const std::size_t rows = times.empty() ? 0 : accumulate(step, tracks, times, kLeaving, result);
  if (!may_keep || rows < Windows::kRowsWorthKeeping) return conclude(step, result);
  const bool is_known = state != nullptr;
  const std::size_t bytes = is_known ? state->accumulator.memory() : sizeof result;
  state = windows.create(step, registers_.data());
  // A large state is dear and is never saved, so it is filled only once its key has come again.
  if (is_known || running.is_small()) {
    accumulate(step, tracks, settled, kLeaving, state->accumulator);
    state->times = settled;
  }
  if (!running.is_small()) windows.note_change(bytes, state->accumulator.memory());
  return conclude(step, result);
}

std::optional<Word> Machine::move_window(const Step& step, TimeRange times, Tracks tracks) {
  const auto add = [&](TimeRange some, Edge edge, Accumulator& into) {
    return some.empty() ? 0 : accumulate(step, tracks, some, edge, into);
  };

  const auto [settled, unsettled] = split_at_present(*step.window, times);

  Windows& windows = lane_.windows;
  Windows::State* state = windows.has_any(step) ? windows.find(step, registers_.data()) : nullptr;
  const bool moved_on =
      state != nullptr && state->times.contains(settled.first) && state->times.last <= settled.last;
  if (!moved_on) return start_window(step, times, tracks, state);

  // While it changes, the state covers nothing, in case an error ends the change.
  const TimeRange covered = std::exchange(state->times, kNoTime);
  Accumulator& running = state->accumulator;
  if (step.threshold) running.aim_at(registers_[step.threshold->bound]);
  const std::size_t bytes = running.is_small() ? 0 : running.memory();
  if (!running.subtracts()) {
    running.drop_before(settled.first);
  } else if (covered.first < settled.first) {
    running.set_sign(-1);
    add({covered.first, settled.first - 1}, kLeaving, running);
    running.set_sign(1);
  }
  add(times_between(Moment{covered.last} + 1, Moment{settled.last} + 1), kEntering, running);
  if (running.is_small()) {
    state->times = settled;
    Accumulator result = running.summary();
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

std::size_t Machine::accumulate(const Step& step, Tracks tracks, TimeRange times, Edge edge,
                                Accumulator& into) {
  if (tracks.size() == 1) return accumulate(step, tracks[0], times, edge, into);
  // A least or greatest value that slides takes its values in the order of time.
  std::vector<Accumulator> parts(into.subtracts() ? 0 : tracks.size(),
                                 Accumulator::running(step, true));
  std::size_t rows = 0;
  for (std::size_t i = 0; i < tracks.size(); ++i)
    rows += accumulate(step, tracks[i], times, edge, parts.empty() ? into : parts[i]);
  if (!parts.empty()) into.add_extremes(parts);
  return rows;
}

std::size_t Machine::accumulate(const Step& step, const Track& track, TimeRange times, Edge edge,
                                Accumulator& into) {
  const Step* scan = track.scan;
  const History& history = track.history;
  const Access& access = scan->access;
  const bool counts_all = step.aggregate == Aggregate::Count && !step.threshold &&
                          scan->code.empty() && access.checks.empty() &&
                          scan[1].kind == Step::Kind::Accumulate;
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
