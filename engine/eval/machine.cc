#include "engine/eval/machine.h"

#include <absl/container/inlined_vector.h>

#include <algorithm>
#include <utility>

#include "engine/eval/machine_scans.h"
#include "storage/base/assert.h"
#include "storage/value/compound.h"

namespace varve {

void Machine::load(const Frame& frame) {
  registers_.resize(frame.size + 1);  // An operation with no arguments points past the last.
  for (const Frame::Constant& constant : frame.constants) {
    std::string_view bytes = constant.bytes;
    registers_[constant.reg] = decode(constant.type, bytes, facts_.pool);
  }
  if (!facts_.entity.empty()) load_entity(frame);
}

void Machine::load_entity(const Frame& frame) {
  std::string_view key = facts_.entity;
  for (const auto& [reg, type] : frame.entity) registers_[reg] = decode(type, key, facts_.pool);
}

void Machine::start(const Plan& plan, Sink& sink) {
  plan_ = &plan;
  sink_ = &sink;
  outermost_ = nullptr;
  emitted_ = 0;
  weight_ = {};
  if (!keeps_memos_ && !memos_.empty()) memos_.clear();
  if (output_.size() < batch_ * plan.outputs.size()) output_.resize(batch_ * plan.outputs.size());
  spend(0);
}

bool Machine::run(const Plan& plan, Sink& sink, const LogRange& outer) {
  start(plan, sink);
  outer_ = outer;
  if (outer.log != nullptr) outermost_ = &plan.outermost();
  return run(plan.steps.data()) || (emitted_ > 0 && flush());
}

bool Machine::run(const Step* step) {
  for (;; ++step) {
    switch (step->kind) {
      case Step::Kind::Filter:
        if (!execute(step->code)) return false;
        break;
      case Step::Kind::Scan:
        if (step->once) {
          if (!scan(*step, [] { return true; })) return false;
          break;
        }
        if (step[1].kind == Step::Kind::Emit) return scan(*step, Emitter{this});
        return scan(*step, [this, step] { return run(step + 1); });
      case Step::Kind::Pick: return pick(step);
      case Step::Kind::Not:
        if (has_solution(*step)) return false;
        break;
      case Step::Kind::Exists:
        if (!has_solution(*step)) return false;
        break;
      case Step::Kind::Either:
        if (const std::size_t rows = count_present(step[1].access);
            rows > sizes.scanned_present && count_present(step[1 + step->skip].access) < rows) {
          step += step->skip;
        }
        break;
      case Step::Kind::Skip: step += step->skip; break;
      case Step::Kind::Aggregate:
        if (!aggregate(*step)) return false;
        break;
      case Step::Kind::Elements: return each_element(step);
      case Step::Kind::Contend:
        if (accumulator_->may_win(step->type, registers_[step->value])) break;
        ++accumulated_;
        return false;
      case Step::Kind::Emit: return emit();
      case Step::Kind::Accumulate:
        ++accumulated_;
        if (weight_.read != nullptr) [[unlikely]] {
          accumulate_total(*step);
        } else if (step->compared != Frame::kZero) {
          accumulator_->add_compared(registers_[step->compared], 1, registers_[step->value]);
        } else if (const Word carried = registers_[step->carried]; carried == 0) [[likely]] {
          accumulator_->add(registers_[step->value], registers_[accumulated_time_]);
        } else if (step->carries_sum) {
          accumulator_->add_total(Total(blob_bytes(carried)));
        } else {
          accumulator_->add_repeats(registers_[step->value], carried);
        }
        return accumulator_->is_capped();
      case Step::Kind::Found: return true;
    }
  }
}

/// The rows that scan_present() would look at.
std::size_t Machine::count_present(const Access& access) {
  const LogRange rows = present_rows(access);
  if (access.key.empty() || rows.end - rows.begin <= sizes.scanned_present)
    return rows.end - rows.begin;
  const Timeline* found = present_index(access, rows).find([&](std::size_t i) {
    return registers_[access.key[i].reg];
  });
  return found == nullptr ? 0 : found->size;
}

bool Machine::pick(const Step* step) {
  std::optional<Word> winning_time;
  bool stop = false;
  const auto consider = [&](const Word* row) {
    if (winning_time && row[0] != *winning_time) return true;
    if (!matches_held(*step, row) || (!step->inner.empty() && !run(step->inner.data())))
      return false;
    winning_time = registers_[step->access.row];
    stop = run(step + 1);
    return stop || step->once;
  };
  if (step->window) {
    scan_skipping(*step, step->latest, consider, winning_time);
  } else {
    step->latest ? scan_past<true>(*step, consider) : scan_past<false>(*step, consider);
  }
  return stop;
}

bool Machine::each_element(const Step* step) {
  std::vector<Word> elements;
  unpack(step->type, registers_[step->value], facts_.pool, elements);
  // Solutions are distinct, so a list's repeats count once.
  const auto before = [&](Word a, Word b) {
    return compare_encoded(step->type->element(), a, b) < 0;
  };
  if (step->type->kind == Kind::List) {
    if (!std::ranges::is_sorted(elements, before)) std::ranges::sort(elements, before);
    elements.erase(std::ranges::unique(elements).begin(), elements.end());
  }
  return std::ranges::any_of(elements, [&](Word element) {
    spend(0);
    ++visited_;
    registers_[step->out] = element;
    return run(step + 1);
  });
}

bool Machine::emit() {
  Word* out = output_.data() + emitted_ * plan_->outputs.size();
  const Word* registers = registers_.data();
  for (const Reg reg : plan_->outputs) *out++ = registers[reg];
  return ++emitted_ == batch_ && flush();
}

/// For a last scan that has no tests. The rows go straight to the output, but for one that fills a
/// batch: the sink may stop there, and the registers must then hold it.
bool Machine::emit_all(const Step& step, const Word* rows, std::size_t count) {
  const std::span<const Reg> outputs = plan_->outputs;
  const Reg first = step.access.row;
  const Reg width = step.access.width;
  const Word* registers = registers_.data();
  for (;; rows += width, --count) {
    const std::size_t copied = std::min(count, batch_ - emitted_ - 1);
    Word* out = output_.data() + emitted_ * outputs.size();
    for (const Reg reg : outputs) {
      const bool varies = reg - first < width;
      const Word* from = varies ? rows + (reg - first) : registers + reg;
      const std::size_t stride = varies ? width : 0;
      for (std::size_t i = 0; i < copied; ++i) out[i * outputs.size()] = from[i * stride];
      ++out;
    }
    emitted_ += copied;
    visited_ += copied;
    rows += copied * width;
    count -= copied;
    if (count == 0) return false;
    if (matches(step, rows) && emit()) return true;
  }
}

bool Machine::flush() { return sink_->take(*plan_, output_.data(), std::exchange(emitted_, 0)); }

bool Machine::may_be_on_disk(const Access& access, const History& history) {
  LookupIndex& index = facts_.indexes[access.index];
  if (history.trimmed != nullptr) {
    index.memory.keep_more_than(*history.trimmed);
    return true;
  }
  if (index.filter == nullptr || index.filter->covered() <= history.on_disk.last) return true;
  const auto key = [&](std::size_t i) {
    return registers_[access.key[index.stored_places[i]].reg];
  };
  return !index.filter->excludes(key, index.stored_places.size());
}

bool Machine::scan_disk(const Step& step, TimeRange times, const History& history, bool backward,
                        const std::function<bool(const Word*)>& visit) {
  const Access& access = step.access;
  LookupIndex& index = facts_.indexes[access.index];
  VARVE_ASSERT(index.stored != nullptr);
  absl::InlinedVector<Word, 8> key;
  for (const Access::Slot& slot : access.key) key.push_back(registers_[slot.reg]);
  FactCache::Blocks& blocks = lane_.cache.blocks(index, key.data());
  const auto source = [&] {
    spend(1000);
    return facts_.stored_facts(access.predicate, lane_);
  };
  // Later lookups of the key will hardly reach further back.
  TimeRange worth_reading{times.first, history.on_disk.last};
  // Nor is it worth sifting all the future for the key's next row.
  if (worth_reading.last == kMaxTime && index.stored->key.empty() && !key.empty()) {
    worth_reading.last = times.last;
  }
  for (Word time = backward ? times.last : times.first;;) {
    const std::uint64_t seeks = lane_.cache.seeks();
    const std::shared_ptr<const FactCache::Block> block =
        lane_.cache.block_at(blocks, index, key.data(), time, worth_reading, source);
    lane_.seeks[access.predicate] += lane_.cache.seeks() - seeks;
    // An uncached block may reach back over rows that were visited already.
    const TimeRange rest = backward ? TimeRange{times.first, time} : TimeRange{time, times.last};
    const Word* rows = block->rows[0];
    if (backward ? visit_times<true>(rows, block->rows.size(), access, rest, 0, visit)
                 : visit_times<false>(rows, block->rows.size(), access, rest, 0, visit)) {
      return true;
    }
    if (block->times.contains(backward ? times.first : times.last)) return false;
    time = backward ? block->times.first - 1 : block->times.last + 1;
  }
}

}  // namespace varve
