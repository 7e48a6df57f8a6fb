#include "varve/activity.h"

#include <fmt/format.h>

#include <algorithm>

#include "engine/state/progress.h"
#include "engine/state/reader.h"
#include "query/explain/axis.h"
#include "query/explain/wording.h"
#include "query/summary/summariser.h"
#include "storage/value/dynamic.h"
#include "storage/value/encoding.h"
#include "storage/value/limits.h"

namespace varve {
namespace {

void narrow_source(FactSource& facts, std::uint32_t slot, const std::string& encoded) {
  if (!facts.subject) facts.subject.emplace();
  facts.subject->slots.push_back(slot);
  facts.subject->values += encoded;
  for (Layer& layer : facts.layers) narrow_source(layer.facts, slot, encoded);
}

/// A Selection, resolved to what is stored.
class SelectedFacts {
 public:
  SelectedFacts(const Snapshot& snapshot, const Selection& selection)
      : reader_(*snapshot.reader()),
        id_(reader_.program().require(selection.predicate, Error::Kind::Query)),
        table_(reader_.layout().primary(id_)),
        all_(reader_.program().predicates[id_].input && !reader_.has_model()
                 ? reader_.loaded_facts(id_)
                 : reader_.facts(selection.model, id_)),
        wanted_(all_),
        newest_first_(selection.newest_first) {
    Pool pool;
    for (const auto& [name, value] : selection.where) {
      const std::uint32_t slot = slot_named(name);
      std::string encoded;
      encode(schema().slot_type(slot), from_value(schema().slot_type(slot), value, pool), encoded);
      narrow_source(wanted_, slot, encoded);
    }
    if (!schema().timed) return;
    if (selection.from) from_ = from_value(time_type(), *selection.from, pool);
    if (selection.to) to_ = from_value(time_type(), *selection.to, pool);
  }

  std::optional<std::pair<Value, Value>> span() const {
    require_time();
    const std::optional<Word> first = outermost(false);
    if (!first) return std::nullopt;
    return std::pair(to_value(time_type(), *first), to_value(time_type(), *outermost(true)));
  }

  Activity count(std::size_t max_cells) const {
    require_time();
    const TimeRange shown{
        from_ ? times().first : outermost_time(all_, table_, false).value_or(kMaxTime),
        to_ ? times().last : outermost_time(all_, table_, true).value_or(kMinTime)};
    if (shown.empty() || times().empty()) return {};
    const bool timestamps = time_type()->kind == Kind::Time;
    const Axis axis = fit_axis(shown, timestamps, max_cells);
    const auto step = static_cast<Word>(axis.step);
    Activity activity{.counts = std::vector<std::uint64_t>(axis.size),
                      .step = timestamps ? Value(Duration(step)) : Value(step)};
    for (std::size_t cell = 0; cell <= axis.size; ++cell) {
      const Moment border =
          std::max<Moment>(axis.start + axis.step * cell, timestamps ? kMinTimestamp : kMinTime);
      if (border > (timestamps ? kMaxTimestamp : kMaxTime)) break;
      activity.borders.push_back(to_value(time_type(), static_cast<Word>(border)));
    }
    tally(wanted_, axis, true, activity.counts);
    return activity;
  }

  std::vector<Fact> list(std::uint64_t offset, std::size_t limit) const {
    std::vector<Fact> facts;
    Scan scan(wanted_, table_, nullptr, {.times = times(), .backward = newest_first_});
    Pool pool;
    for (Rows rows; facts.size() < limit && scan.next(pool, rows); pool.clear()) {
      throw_if_cancelled(reader_.options());
      const std::size_t skipped = std::min<std::uint64_t>(offset, rows.size());
      offset -= skipped;
      for (std::size_t i = skipped; i < rows.size() && facts.size() < limit; ++i) {
        facts.push_back(to_fact(schema(), rows[newest_first_ ? rows.size() - 1 - i : i]));
      }
    }
    return facts;
  }

 private:
  const Schema& schema() const { return *table_.schema; }
  const Type* time_type() const { return reader_.program().time_type; }
  TimeRange times() const {
    return times_between(from_.value_or(kMinTime), to_.value_or(kAfterAll));
  }

  void require_time() const {
    if (schema().timed) return;
    throw Error(Error::Kind::Query,
                fmt::format("{} has no timeline: its first column is not a time", schema().name));
  }

  std::uint32_t slot_named(const std::string& name) const {
    const auto column = std::ranges::find(schema().columns, name, &Column::name);
    if (column != schema().columns.end()) return schema().slot(column - schema().columns.begin());
    throw Error(Error::Kind::Query,
                fmt::format("{} has no column `{}`", schema().name, one_line(name)));
  }

  std::optional<Word> outermost(bool backward) const {
    Scan scan(wanted_, table_, nullptr, {.times = times(), .backward = backward, .slots = 0});
    Pool pool;
    Rows rows;
    if (!scan.next(pool, rows)) return std::nullopt;
    return backward ? rows.back()[0] : rows[0][0];
  }

  /// Merging layers compares whole rows. So each is counted on its own, unless they lag behind the
  /// input and may hide what is no longer there.
  void tally(FactSource facts, const Axis& axis, bool adds,
             std::vector<std::uint64_t>& counts) const {
    if (!facts.layers.empty() && !reader_.status().provisional) {
      for (Layer& layer : std::exchange(facts.layers, {})) {
        tally(std::move(layer.facts), axis, layer.adds == adds, counts);
      }
    }
    const TimeRange covered = times_between(axis.start, axis.start + axis.step * axis.size);
    // A step that is too long for a word has only one or two cells.
    const auto step = static_cast<Word>(axis.step <= kMaxTime ? axis.step : 1);
    const SummaryPlan plan{.keys = {{0, step, static_cast<Word>(axis.start % step)}}};
    const Options& options = reader_.options();
    Summariser summariser(plan, facts, table_, times() & covered, options, options.memory / 3);
    while (const std::optional<Batch> cells = summariser.next()) {
      for (std::size_t i = 0; i < cells->rows.size(); ++i) {
        const auto count = static_cast<std::uint64_t>(cells->rows[i][schema().width()]);
        counts[axis.cell_of(cells->rows[i][0])] += adds ? count : -count;
      }
    }
  }

  const Reader& reader_;
  PredicateId id_;
  const Table& table_;
  FactSource all_;
  FactSource wanted_;  // Narrowed by the columns, but not by time.
  bool newest_first_;
  std::optional<Moment> from_;
  std::optional<Moment> to_;
};

}  // namespace

std::optional<std::pair<Value, Value>> time_span(const Snapshot& snapshot,
                                                 const Selection& selection) {
  return SelectedFacts(snapshot, selection).span();
}

Activity count_over_time(const Snapshot& snapshot, const Selection& selection,
                         std::size_t max_cells) {
  if (max_cells < 10) throw Error(Error::Kind::Usage, "a timeline needs at least 10 cells");
  return SelectedFacts(snapshot, selection).count(max_cells);
}

std::vector<Fact> select_facts(const Snapshot& snapshot, const Selection& selection,
                               std::uint64_t offset, std::size_t limit) {
  return SelectedFacts(snapshot, selection).list(offset, limit);
}

}  // namespace varve
