// The scans that need not look at every row: those within a Range, and those that remember
// where nothing matched.

#include "engine/eval/machine_scans.h"

namespace varve {

bool Machine::scan_range(const Step& step, absl::FunctionRef<bool()> visit) {
  const Range& range = *step.range;
  const Access& access = step.access;
  Word* const row = &registers_[access.row];
  const Arrangements::Entry* known =
      lane_.arrangements.find(access.row, range.key, registers_.data());
  if (known != nullptr && known->rows) {
    return known->rows->find(registers_.data(), [&](const Word* found) {
      spend(0);
      return matches(step, found) && visit();
    });
  }

  // What the later steps do is not this scan's cost.
  std::int64_t own_work = -work_done();
  const bool stopped = scan_each(step, [&] {
    own_work += work_done();
    const bool stops = visit();
    own_work -= work_done();
    return stops;
  });
  if (stopped && !step.once) return true;
  if (own_work + work_done() <= kCostlyWork) return stopped;
  Arrangements::Entry& entry =
      *lane_.arrangements.find(access.row, range.key, registers_.data(), true);
  if (!entry.note_costly_call()) return stopped;

  const std::vector<Word> match(row, row + access.width);
  Rows rows(access.width);
  scan_each(Step{.kind = Step::Kind::Scan, .access = access},
            [&] { return rows.append(row), false; });
  lane_.arrangements.note_arranged(access.row, entry.rows.emplace(range, rows).memory());
  std::ranges::copy(match, row);
  return stopped;
}

bool Machine::scan_skipping(const Step& step, bool backward,
                            absl::FunctionRef<bool(const Word*)> visit,
                            const std::optional<Word>& hit) {
  const Access& access = step.access;
  const TimeRange times = times_of(access);
  const History history = history_of(access);
  Windows& windows = lane_.windows;
  Windows::State* state = !is_short(access, history, times) && windows.has_any(step)
                              ? windows.find(step, registers_.data())
                              : nullptr;
  const TimeRange known = state != nullptr ? state->times & times : kNoTime;

  std::int64_t rows = 0;
  const auto scan_times = [&](TimeRange some) {
    const auto counted = [&](const Word* row) { return ++rows, visit(row); };
    return !some.empty() && (backward ? scan_history<true>(step, history, some, counted)
                                      : scan_history<false>(step, history, some, counted));
  };
  const TimeRange before = known.empty() ? times : times_between(times.first, known.first);
  const TimeRange after =
      known.empty() ? kNoTime : times & times_between(Moment{known.last} + 1, kAfterAll);
  const bool stopped =
      scan_times(backward ? after : before) || (!hit && scan_times(backward ? before : after));
  if (access.notes_reach) note_reach(access, backward && hit ? *hit : times.first);
  if (access.notes_reach && !known.empty()) note_unknown_reach(*step.window);

  TimeRange barren = times & settled_times(*step.window);
  if (hit)
    barren = barren & (backward ? times_between(Moment{*hit} + 1, kAfterAll)
                                : times_between(kBeforeAll, *hit));
  if (barren.empty()) return stopped;
  const bool adjoins = state != nullptr && Moment{state->times.first} <= Moment{barren.last} + 1 &&
                       Moment{barren.first} <= Moment{state->times.last} + 1;
  if (!adjoins) {
    if (rows < Windows::kRowsWorthKeeping) return stopped;
    state = windows.create(step, registers_.data());
  }
  state->times = adjoins ? state->times | barren : barren;
  state->accumulator.add_to_count(rows);
  return stopped;
}

}  // namespace varve
