#include "engine/eval/totals.h"

#include <absl/container/inlined_vector.h>

#include "engine/eval/machine_scans.h"

namespace varve {

std::shared_ptr<const PastReads> totalled_reads(const Ledger& ledger) {
  if (ledger.history.totals.empty()) return nullptr;
  std::shared_ptr<const PastReads> reads = PastReads::of(ledger);
  for (const std::uint64_t atom : ledger.history.totals) {
    if (std::ranges::count(reads->reads(), atom, &PastRead::id) == 0)
      throw_damaged("it has totals of forgotten facts that no rule is known to read");
  }
  return reads;
}

std::shared_ptr<const std::string> TotalsCache::find(const std::string& prefix,
                                                     absl::FunctionRef<const StoreView&()> store) {
  constexpr std::size_t kMostBytes = 16 << 20;
  constexpr std::size_t kBookkeepingBytes = 128;
  if (const auto known = found_.find(prefix); known != found_.end()) return known->second;
  auto entries = std::make_shared<std::string>();
  store().for_each(prefix, [&](const Entry& entry) {
    put_sized(entry.key, *entries);
    put_sized(entry.value, *entries);
  });
  if (bytes_ > kMostBytes) *this = {};
  bytes_ += prefix.size() + entries->size() + kBookkeepingBytes;
  return found_[prefix] = std::move(entries);
}

void Machine::scan_totals(const Step& step, TimeRange times,
                          absl::FunctionRef<bool(const Word*)> visit) {
  const Access& access = step.access;
  const PastRead* read = facts_.past_reads->totalled(access.counted.value(), access.predicate);
  if (read == nullptr) return;
  const Schema& schema = *facts_.layout().primary(access.predicate).schema;

  // A slot that a total lacks has a constant, which all its facts have had.
  absl::InlinedVector<Word, 8> row(access.width);
  SlotMask known = 0;
  for (const std::vector<Access::Slot>* slots : {&access.key, &access.checks}) {
    for (const auto& [slot, reg] : *slots) {
      row[slot] = registers_[reg];
      known |= slot_bit(slot);
    }
  }
  std::string prefix = totals_prefix(read->id);
  const std::size_t start = prefix.size();
  for (const std::uint32_t slot : read->key()) {
    if ((known & slot_bit(slot)) == 0) break;
    encode(schema.slot_type(slot), row[slot], prefix);
  }
  const std::shared_ptr<const std::string> entries = lane_.totals.find(
      prefix,
      [&]() -> const StoreView& { return *facts_.stored_facts(access.predicate, lane_).store; });

  const Weight outer = weight_;
  for (std::string_view rest = *entries; !rest.empty();) {
    spend(0);
    std::string_view values = take_sized(rest).substr(start);
    std::string_view total = take_sized(rest);
    row[0] = decode_int(total);
    for (const std::uint32_t slot : read->key())
      row[slot] = decode(schema.slot_type(slot), values, facts_.pool);
    if (!times.contains(row[0]) || !has_values(row.data(), access.key, registers_.data())) continue;
    absl::InlinedVector<Word, 8> held;
    for (const std::uint32_t slot : access.held) held.push_back(row[slot]);
    weight_ = {read, total};
    visit(held.data());
  }
  weight_ = outer;
}

void Machine::accumulate_total(const Step& step) {
  std::string_view total = weight_.total;
  const bool is_sum = weight_.read->retention.kind == Retention::Kind::Sum;
  if (step.compared != Frame::kZero) {
    const Word rows = is_sum ? 1 : decode_int(total);
    return accumulator_->add_compared(
        registers_[step.compared], rows,
        is_sum ? Total(total).whole : __int128_t{registers_[step.value]} * rows);
  }
  if (is_sum) return accumulator_->add_total(Total(total));
  accumulator_->add_repeats(registers_[step.value], decode_int(total));
}

}  // namespace varve
