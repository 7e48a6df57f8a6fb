#include "engine/bulk/progress_meter.h"

#include <fmt/format.h>

#include "engine/state/progress.h"
#include "storage/value/print.h"

namespace varve {
namespace {

std::uint64_t count_timed_input(const Ledger& ledger, TimeRange times) {
  std::uint64_t rows = 0;
  for (PredicateId p = kFirstDeclared; p < ledger.program().predicates.size(); ++p) {
    const Predicate& predicate = ledger.program().predicates[p];
    if (!predicate.input || !predicate.schema.timed) continue;
    rows += count_facts(ledger.bulk_facts(p), ledger.layout().primary(p), times);
  }
  return rows;
}

}  // namespace

void ProgressMeter::start(const Ledger& ledger, Moment last) {
  if (!options_.progress) return;
  rows_ahead_ = count_timed_input(ledger, times_between(ledger.bulk.next, last + 1));
}

void ProgressMeter::show(Watchdog::Clock::time_point now) {
  if (!options_.progress || now < next_show_) return;
  next_show_ = now + kProgressInterval;
  // Past the input, nobody knows how much is left.
  const bool in_input = recent_.rows_fed() < rows_ahead_;
  Progress progress{.stage = Progress::Stage::Reasoning,
                    .done = in_input ? recent_.rows_fed() : saturator_.derived(),
                    .total = in_input ? rows_ahead_ : 0};
  if (is_time(latest_)) {
    progress.detail = print_value(plan_.program.time_type, static_cast<Word>(latest_));
  }
  options_.progress(progress);
}

}  // namespace varve
