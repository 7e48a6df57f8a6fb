#include "engine/write/input_change.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "engine/feed/rejects.h"
#include "engine/forget/erasure.h"
#include "engine/repair/cost_limit.h"
#include "engine/write/batches.h"
#include "engine/write/rewind.h"
#include "storage/ingest/load/row_reader.h"
#include "storage/table/row_order.h"
#include "storage/table/table_set.h"

namespace varve {

PredicateId require_input(const CheckedProgram& program, std::string_view name) {
  const PredicateId predicate = program.require(name, Error::Kind::Data);
  if (!program.predicates[predicate].input) {
    throw Error(Error::Kind::Data,
                fmt::format("`{}` is derived by rules; only the facts of an `input` predicate can "
                            "be loaded or retracted",
                            name));
  }
  return predicate;
}

PredicateId InputChange::input_named(std::string_view name) {
  const PredicateId predicate = require_input(program(), name);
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

void InputChange::refuse_forgotten(PredicateId predicate, const Pile& rows) const {
  const Word begins = this->begins(predicate);
  for (const LooseChunk& chunk : rows) {
    if (chunk.header.times.first >= begins) continue;
    const Type* time = program().time_type;
    throw Error(Error::Kind::Data,
                fmt::format("{}: {}", schema(predicate).name,
                            describe_forgotten(time, chunk.header.times.first, begins)));
  }
}

void InputChange::add(PredicateId predicate, SortedFile file) {
  refuse_forgotten(predicate, file.rows);
  line(predicate).read += count_rows(file.rows) + file.merged;
  line(predicate).merged += file.merged;
  if (retracts()) line(predicate).in_program += count_written(predicate, file.rows);
  if (erasure) {
    for_each_row(predicate, file.rows, [&](const Word* row) {
      note_erased_row(schema(predicate), row, ledger_, subject(predicate), *erasure);
    });
  }
  add_to(targets_.at(predicate).rows, std::move(file.rows));
}

ErasureRecord::Subject& InputChange::subject(PredicateId predicate) {
  return subjects_.try_emplace(predicate, ErasureRecord::Subject{schema(predicate).name})
      .first->second;
}

std::set<std::string> InputChange::remembered_values(PredicateId predicate,
                                                     const Slots& slots) const {
  return varve::remembered_values(predicate, slots, plans_, txn_);
}

void InputChange::for_each_row(PredicateId predicate, const Pile& rows,
                               absl::FunctionRef<void(const Word*)> visit) const {
  const Table& primary = ledger_.layout().primary(predicate);
  for (const LooseChunk& loose : rows) {
    ChunkReader chunk(primary, loose.bytes.copy());
    Batch batch{{}, Rows(primary.schema->width())};
    chunk.append(chunk.all(), kAllSlots, batch.pool, batch.rows);
    for (std::size_t i = 0; i < loose.header.count; ++i) visit(batch.rows[i]);
  }
}

/// How many of the rows are facts that the program states.
std::uint64_t InputChange::count_written(PredicateId predicate, const Pile& rows) const {
  const std::vector<std::string>& written = program().predicates[predicate].facts;
  if (written.empty()) return 0;
  std::uint64_t count = 0;
  for_each_row(predicate, rows, [&](const Word* row) {
    count += std::ranges::binary_search(written, encode_row(schema(predicate), row)) ? 1 : 0;
  });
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
  for (auto& [predicate, rows, times, direction] : std::exchange(late_, {})) {
    const Table& primary = ledger_.layout().primary(predicate);
    const std::vector<std::string>& written = ledger_.program().predicates[predicate].facts;
    for (LooseChunk& loose : rows) {
      ChunkReader chunk(primary, loose.bytes.take());
      Batch batch{{}, Rows(primary.schema->width())};
      chunk.append(chunk.within(times, chunk.all()), kAllSlots, batch.pool, batch.rows);
      for (std::size_t i = 0, count = batch.rows.size(); i < count; ++i) {
        std::string row = encode_row(*primary.schema, batch.rows[i]);
        if (std::ranges::binary_search(written, row)) continue;
        (direction == Direction::Remove ? changes.removed : changes.added)
            .emplace(primary.id, std::move(row));
      }
    }
  }
  return changes;
}

void InputChange::keep_reject(std::string_view predicate, const RejectedRow& row) {
  varve::keep_reject(predicate, row, ledger_, store_);
  if (mode_ == Mode::Add) store_.spill();
}

/// The loaded facts that are to be replaced, and are not among `rows`.
Pile InputChange::stored_but_for(PredicateId predicate, const Run& rows) {
  const Table& primary = ledger_.layout().primary(predicate);
  const RowOrder order(primary);
  auto next_chunk = rows.begin();
  Batch given{{}, Rows(primary.schema->width())};
  std::size_t next = 0;
  const auto is_given = [&](const Word* row) {
    for (;; ++next) {
      if (next == given.rows.size()) {
        if (next_chunk == rows.end()) return false;
        given = {{}, Rows(primary.schema->width())};
        next = 0;
        ChunkReader chunk(primary, next_chunk++->bytes.copy());
        chunk.append(chunk.all(), kAllSlots, given.pool, given.rows);
      }
      if (const int sign = order(given.rows[next], row); sign >= 0) return sign == 0;
    }
  };
  Pile missing;
  Scan scan({&store_, {{kInputSegment}}}, primary, nullptr,
            {.times = ledger_.layout().times_in({replaced_from}, predicate) &
                      TimeRange{begins(predicate)}});
  Pool pool;
  Rows found(primary.schema->width());
  for (Rows stored; scan.next(pool, stored); pool.clear(), found.clear()) {
    context_.poll();
    for (std::size_t i = 0, count = stored.size(); i < count; ++i) {
      if (!is_given(stored[i])) found.append(stored[i]);
    }
    append_chunks(primary, found[0], found.size(), &context_, missing);
  }
  return missing;
}

/// Returns how many rows have changed.
std::uint64_t InputChange::store_rows(PredicateId predicate, Pile pile, Direction direction) {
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
                  .change(std::move(pile), direction, may_be_late ? &rows : nullptr);
  });
  if (changed.rows == 0) return 0;

  const Moment from = timed ? changed.times.first : kStaticMoment;
  const Moment affected = first_affected(plans_, predicate, changed.times.first);
  changed_from_ = std::min(changed_from_, from);
  ledger_.revisions_of_past += from < next ? 1 : 0;
  if ((changed.times & late).empty() || affected == kAfterAll) {
    disturbed_from_ = std::min(disturbed_from_, from);
    rewind_to_ = std::min(rewind_to_, affected);
    return changed.rows;
  }
  late_from_ = std::min(late_from_, affected);
  if (timed && changed.times.last >= next) rewind_to_ = std::min(rewind_to_, next);
  keep_late_rows({predicate, std::move(rows), late, direction});
  return changed.rows;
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
    if (mode_ != Mode::Replace) continue;
    target.rows = make_run(ledger_.layout().primary(predicate), std::move(target.rows), context_);
    Pile missing = stored_but_for(predicate, target.rows);
    if (missing.empty()) continue;
    context_.stop_spilling();
    line(predicate).removed = store_rows(predicate, std::move(missing), Direction::Remove);
  }
  for (auto& [predicate, target] : targets_) {
    line(predicate).changed = store_rows(predicate, std::move(target.rows),
                                         retracts() ? Direction::Remove : Direction::Add);
  }
  if (erasure) {
    for (const auto& [predicate, target] : targets_)
      erasure->subjects.push_back(std::move(subject(predicate)));
    erasure->stage = ErasureRecord::Stage::Retracted;
    save_erasure(erasure, txn_);
    // All is computed again anyway.
    changed_from_ = disturbed_from_ = rewind_to_ = kStaticMoment;
    late_from_ = kAfterAll;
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
