#include "engine/write/input_change.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "engine/repair/cost_limit.h"
#include "engine/write/batches.h"
#include "engine/write/rewind.h"
#include "storage/table/table_set.h"

namespace varve {

PredicateId InputChange::input_named(std::string_view name) {
  const PredicateId predicate = ledger_.program().require(name, Error::Kind::Data);
  if (!ledger_.program().predicates[predicate].input) {
    throw Error(Error::Kind::Data,
                fmt::format("`{}` is derived by rules; only the facts of an `input` predicate can "
                            "be loaded or retracted",
                            name));
  }
  const Table& primary = ledger_.layout().primary(predicate);
  if (targets_.try_emplace(predicate, report_.predicates.size(), primary, context_).second)
    report_.predicates.push_back({std::string(name)});
  return predicate;
}

void InputChange::add(PredicateId predicate, Batch batch) {
  FileSorter& sorter = targets_.at(predicate).sorter;
  if (last_used_ != nullptr && last_used_ != &sorter) last_used_->wait();
  last_used_ = &sorter;
  sorter.add(std::move(batch));
}

void InputChange::add(PredicateId predicate, SortedFile file) {
  line(predicate).read += count_rows(file.rows) + file.merged;
  line(predicate).merged += file.merged;
  if (erase_) line(predicate).in_program += count_written(predicate, file.rows);
  add_to(targets_.at(predicate).rows, std::move(file.rows));
}

/// How many of the rows are facts that the program states.
std::uint64_t InputChange::count_written(PredicateId predicate, const Pile& rows) const {
  const std::vector<std::string>& written = program().predicates[predicate].facts;
  if (written.empty()) return 0;
  const Table& primary = ledger_.layout().primary(predicate);
  std::uint64_t count = 0;
  for (const LooseChunk& loose : rows) {
    ChunkReader chunk(primary, loose.bytes.copy());
    Batch batch{{}, Rows(primary.schema->width())};
    chunk.append(chunk.all(), kAllSlots, batch.pool, batch.rows);
    for (std::size_t i = 0; i < loose.header.count; ++i) {
      if (std::ranges::binary_search(written, encode_row(*primary.schema, batch.rows[i]))) ++count;
    }
  }
  return count;
}

void InputChange::keep_late_rows(LateRows late) {
  std::erase_if(late.rows,
                [&](const LooseChunk& chunk) { return (chunk.header.times & late.times).empty(); });
  for (const LooseChunk& chunk : late.rows) {
    const bool is_whole = (chunk.header.times & late.times) == chunk.header.times;
    least_late_ += is_whole ? chunk.header.count : 1;
  }
  late_.push_back(std::move(late));
  if (!late_rows_fit_memory()) late_.clear();
}

bool InputChange::late_rows_fit_memory() const {
  constexpr std::size_t kBytesForEachRow = 2048;  // With what it takes to repair it.
  return least_late_ <= std::max(txn_.options.memory, std::size_t{4} << 20) / kBytesForEachRow;
}

Amendment InputChange::take_late_rows() {
  Amendment changes;
  for (auto& [predicate, rows, times] : std::exchange(late_, {})) {
    const Table& primary = ledger_.layout().primary(predicate);
    const std::vector<std::string>& written = ledger_.program().predicates[predicate].facts;
    for (LooseChunk& loose : rows) {
      ChunkReader chunk(primary, loose.bytes.take());
      Batch batch{{}, Rows(primary.schema->width())};
      chunk.append(chunk.within(times, chunk.all()), kAllSlots, batch.pool, batch.rows);
      for (std::size_t i = 0, count = batch.rows.size(); i < count; ++i) {
        std::string row = encode_row(*primary.schema, batch.rows[i]);
        if (std::ranges::binary_search(written, row)) continue;
        (erase_ ? changes.removed : changes.added).emplace(primary.id, std::move(row));
      }
    }
  }
  return changes;
}

void InputChange::store_rows(PredicateId predicate, Pile pile) {
  const std::span<const Table> tables = ledger_.layout().tables(predicate);
  const bool timed = schema(predicate).timed;
  const Moment next = ledger_.bulk.next;
  const TimeRange late = timed                  ? times_between(kMinTime, next)
                         : next > kStaticMoment ? TimeRange{}
                                                : kNoTime;
  const bool may_be_late = std::ranges::any_of(
      pile, [&](const LooseChunk& chunk) { return !(chunk.header.times & late).empty(); });
  Run rows;
  Changed changed;
  ledger_.edit_extent(kInputSegment, tables[0].id, [&](Extent& extent) {
    changed = TableSet(kInputSegment, tables, extent, context_)
                  .change(std::move(pile), erase_ ? Direction::Remove : Direction::Add,
                          may_be_late ? &rows : nullptr);
  });
  line(predicate).changed = changed.rows;
  if (changed.rows == 0) return;

  const Moment from = timed ? changed.times.first : kStaticMoment;
  const Moment affected = first_affected(plans_, predicate, changed.times.first);
  changed_from_ = std::min(changed_from_, from);
  if ((changed.times & late).empty() || affected == kAfterAll) {
    disturbed_from_ = std::min(disturbed_from_, from);
    rewind_to_ = std::min(rewind_to_, affected);
    return;
  }
  late_from_ = std::min(late_from_, affected);
  if (timed && changed.times.last >= next) rewind_to_ = std::min(rewind_to_, next);
  keep_late_rows({predicate, std::move(rows), late});
}

void InputChange::repair_or_rewind() {
  // The least that a changed fact costs, even if nothing follows from it.
  constexpr std::uint64_t kCostOfEach = 4 * cost::kTask + cost::kChange;
  const Moment from = std::min(late_from_, ledger_.state.repair_from);
  CostLimit cost_limit(ledger_, from);
  // Rows that are plainly too many are not even decoded, as those of a first static table are.
  if (late_rows_fit_memory() && ledger_.state.kept.empty() &&
      cost_limit.covers(least_late_ * kCostOfEach)) {
    Amendment all = late_changes(store_);
    all += take_late_rows();
    if (cost_limit.covers((all.added.size() + all.removed.size()) * kCostOfEach)) {
      set_late_changes(txn_, all, from);
      return;
    }
  }
  set_late_changes(txn_, {}, kAfterAll);
  rewind_searches(txn_, from);
  rewind_to_ = std::min(rewind_to_, from);
  disturbed_from_ = std::min({disturbed_from_, changed_from_, from});
}

void InputChange::apply() {
  const Moment old_horizon = ledger_.horizon();
  for (auto& [predicate, target] : targets_) {
    end_file(predicate);
    store_rows(predicate, std::move(target.rows));
  }
  if (changed_from_ == kAfterAll) return;
  if (late_from_ != kAfterAll) repair_or_rewind();
  // Retracting the latest facts turns the clock back.
  if (const Moment horizon = ledger_.horizon(); horizon < old_horizon) {
    rewind_to_ = std::min(rewind_to_, horizon + 1);
  }
  disturbed_from_ = std::min(disturbed_from_, rewind_to_);
  if (rewind_to_ != kAfterAll) rewind_all(txn_, rewind_to_);
  if (rewind_to_ != kAfterAll || late_from_ != kAfterAll) ledger_.state.stopped.clear();
}

}  // namespace varve
