#include "engine/forget/forget.h"

#include <fmt/format.h>

#include "engine/feed/trimming.h"
#include "engine/forget/carry_over.h"
#include "engine/forget/thinning.h"
#include "engine/state/status.h"
#include "storage/ingest/follow/row_counts.h"
#include "storage/value/calendar.h"
#include "storage/value/dynamic.h"
#include "storage/value/print.h"

namespace varve {

std::optional<Word> beginning_asked_by(const ForgetOptions& options, const Ledger& ledger) {
  const Type* time = ledger.program().time_type;
  if (options.before.has_value() == options.keep.has_value())
    throw Error(Error::Kind::Usage, "say either before which time to forget, or how long to keep");
  Pool unused;
  const std::optional<Word> latest = ledger.latest_input();
  const Word present =
      std::chrono::floor<Duration>(std::chrono::system_clock::now()).time_since_epoch().count();
  if (options.before) {
    const Word before = from_value(time, *options.before, unused);
    // A mistyped year must not shut out all the rows that are still to come.
    if (time->kind == Kind::Time &&
        before > Moment{std::max(present, latest.value_or(present))} + kMicrosPerDay) {
      throw Error(
          Error::Kind::Usage,
          fmt::format(
              "nothing was forgotten, since {} is more than a day past both the present and the "
              "latest input, and all rows until then would be refused",
              print_value(time, before)));
    }
    return before;
  }

  const Type length{time->kind == Kind::Time ? Kind::Duration : Kind::Int,
                    time->kind == Kind::Time ? "duration" : "int"};
  const Word keep = from_value(&length, options.keep.value(), unused);
  if (keep < 0) throw Error(Error::Kind::Usage, "the time to keep cannot be negative");
  Moment clock = ledger.program().horizon_latest ? ledger.horizon()
                 : latest                        ? Moment{*latest}
                                                 : kBeforeAll;
  // One row with a mistyped year must not cost all the others.
  if (time->kind == Kind::Time) clock = std::min<Moment>(clock, present);
  return is_time(clock - keep) ? std::optional(static_cast<Word>(clock - keep)) : std::nullopt;
}

std::string obstacle_to_forgetting(Word before, const Ledger& ledger) {
  const BulkRecord& bulk = ledger.bulk;
  if (bulk.state == BulkRecord::State::Failed) return "the database has no model";
  if (!has_caught_up(ledger) || !ledger.state.kept.empty() ||
      (bulk.state == BulkRecord::State::Open && bulk.next < before))
    return "some input is not yet run; `varve run` goes on";
  if (ledger.horizon() >= Moment{before} - 1) return "";
  return fmt::format(
      "the clock has not come to {}, and deadlines may fall before that; `varve run --until` moves "
      "it",
      print_value(ledger.program().time_type, before));
}

ForgetReport forget_history(Word before, const ForgetOptions& options, const Plans& plans,
                            const Transaction& txn, const RunOptions& run, bool may_defer) {
  Ledger& ledger = txn.ledger;
  HistoryRecord& history = ledger.history;
  const std::shared_ptr<const PastReads> reads = PastReads::of(ledger);
  before = std::max(before, history.begins);
  ForgetReport report{.begins = to_value(ledger.program().time_type, before)};
  if (before == kMinTime) return report;

  if (!plans.search) {
    history.searches_begin = before;
  } else if (!reads->keeps_paths() && before > history.begins) {
    sum_up_entities(before, plans, txn, run);
  }
  history.begins = before;
  note_derived_tables(ledger);
  // Nothing was due in between.
  ledger.bulk.next = std::max<Moment>(ledger.bulk.next, before);
  trim_feed(options.keep.has_value(), txn, report);
  for (const Predicate& predicate : ledger.program().declared_predicates()) {
    if (predicate.input && predicate.schema.timed)
      RowCounts::forget_before(before, predicate.schema.name, txn.store);
  }
  ledger.save(txn.store);
  txn.store.commit_unsynced();

  if (may_defer) {
    if (const HiddenRows hidden(ledger); !hidden.is_worth_thinning()) {
      report.remembered = hidden.remembered;
      report.deferred = hidden.all - hidden.remembered;
      return report;
    }
  }
  Thinning thinning(*reads, txn);
  thinning.describe(report);
  if (!options.dry_run) thinning.apply();
  return report;
}

}  // namespace varve
