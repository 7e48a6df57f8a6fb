#include <algorithm>
#include <functional>
#include <utility>

#include "engine/eval/machine_scans.h"
#include "storage/base/assert.h"

namespace varve {

bool Machine::run_through_time(const Plan& plan, Sink& sink, const LogRange& drivers) {
  start(plan, sink);
  present_is_final_ = true;
  const Step* driver = &plan.outermost();
  const Code* before_driver = driver != plan.steps.data() ? &plan.steps[0].code : nullptr;
  Word& now = registers_[Frame::kNow];
  bool is_first = true;
  bool done_now = false;
  Selection selection;
  for (std::size_t first = drivers.begin; first < drivers.end; first += selection.size()) {
    const std::span<const Word*> rows = select(
        plan, {drivers.log, first, std::min(drivers.end, first + selection.size())}, selection);
    visited_ += std::min(drivers.end - first, selection.size()) - rows.size();
    prefetch_lookups(plan, rows);
    spend(4 * selection.size());
    for (const Word* row : rows) {
      if (before_driver == nullptr && !driver->once) {
        now = row[0];
      } else if (std::exchange(is_first, false) || row[0] != now) {
        now = row[0];
        done_now = before_driver != nullptr && !execute(*before_driver);
      }
      if (done_now || !has_values(row, driver->access.key, registers_.data())) continue;
      if (!matches(*driver, row)) continue;
      done_now = driver->once;
      if (run(driver + 1)) return true;
    }
  }
  return emitted_ > 0 && flush();
}

/// Leaves out the rows that fail the plan's first comparisons. It takes each comparison through all
/// rows, with no branch: which rows pass is just what a processor cannot predict.
std::span<const Word*> Machine::select(const Plan& plan, const LogRange& drivers,
                                       Selection& rows) const {
  std::size_t count = drivers.end - drivers.begin;
  VARVE_ASSERT(count <= rows.size());
  for (std::size_t i = 0; i < count; ++i) rows[i] = (*drivers.log)[drivers.begin + i];
  const Step& driver = plan.outermost();
  // Code before the driver may raise an error at a time at which no row would pass.
  if (&driver != plan.steps.data()) return {rows.data(), count};

  const Access& access = driver.access;
  const auto keep = [&](Reg a, Reg b, const auto& holds) {
    const auto slot_of = [&](Reg reg) { return reg == Frame::kNow ? 0 : reg - access.row; };
    const Reg slot_a = slot_of(a);
    const Reg slot_b = slot_of(b);
    const bool varies_a = slot_a < access.width;
    const bool varies_b = slot_b < access.width;
    const Word fixed_a = registers_[a];
    const Word fixed_b = registers_[b];
    std::size_t kept = 0;
    for (const Word* row : std::span(rows).first(count)) {
      rows[kept] = row;
      kept += holds(varies_a ? row[slot_a] : fixed_a, varies_b ? row[slot_b] : fixed_b) ? 1 : 0;
    }
    count = kept;
  };
  for (const auto& [slot, reg] : access.checks) keep(access.row + slot, reg, std::equal_to());
  for (const Op& op : driver.code) {
    switch (op.code) {
      case OpCode::CheckEqual: keep(op.a, op.b, std::equal_to()); break;
      case OpCode::CheckNotEqual: keep(op.a, op.b, std::not_equal_to()); break;
      case OpCode::CheckLess: keep(op.a, op.b, std::less()); break;
      case OpCode::CheckLessEqual: keep(op.a, op.b, std::less_equal()); break;
      default: return {rows.data(), count};
    }
  }
  return {rows.data(), count};
}

void Machine::prefetch(const Plan& plan, const LogRange& drivers) {
  Selection selection;
  if (!plan.foreseen.empty()) prefetch_lookups(plan, select(plan, drivers, selection));
}

void Machine::prefetch_filter(const Access& lookup, const Access& driver,
                              std::span<const Word*> rows) const {
  const LookupIndex& index = facts_.indexes[lookup.index];
  const auto key_in = [&](const Word* row, std::size_t part) {
    const Reg reg = lookup.key[index.stored_places[part]].reg;
    return reg - driver.row < driver.width ? row[reg - driver.row] : registers_[reg];
  };
  // The filter goes by a blob's hash, which lies before its bytes.
  for (std::size_t part = 0; part < index.stored_places.size(); ++part) {
    if (!index.stored->schema->slot_type(index.stored->key[part])->blob()) continue;
    for (const Word* row : rows) {
      if (const Word blob = key_in(row, part); !is_inline(blob) && blob != kNull)
        prefetch_bytes(blob);
    }
  }
  for (const Word* row : rows) {
    index.filter->prefetch_block([&](std::size_t part) { return key_in(row, part); },
                                 index.stored_places.size());
  }
}

void Machine::prefetch_lookups(const Plan& plan, std::span<const Word*> rows) const {
  const Access& driver = plan.outermost().access;
  const std::size_t count = rows.size();
  std::array<std::uint64_t, KeyIndex::kKeysAtOnce> hashes;
  for (const Access* access : plan.foreseen) {
    const LookupIndex& index = facts_.indexes[access->index];
    if (index.filter != nullptr && index.filter->covered() != kBeforeAll) {
      prefetch_filter(*access, driver, rows);
    }
    const KeyIndex& timelines = *lane_.indexes[access->index];
    if (!timelines.outgrows_cache()) continue;
    hashes.fill(0);
    for (const auto& [slot, reg] : access->key) {
      if (const Reg from = reg - driver.row; from < driver.width) {
        for (std::size_t i = 0; i < count; ++i) hashes[i] = hash_word(hashes[i], rows[i][from]);
      } else {
        for (std::size_t i = 0; i < count; ++i) hashes[i] = hash_word(hashes[i], registers_[reg]);
      }
    }
    timelines.prefetch_keys({hashes.data(), count}, TimeSeeker::kNearTheEnd);
  }
}

}  // namespace varve
