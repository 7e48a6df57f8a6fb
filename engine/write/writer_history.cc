// The Writer's operations on history: forgetting it, and erasing from it.

#include "engine/forget/carry_over.h"
#include "engine/forget/erasure.h"
#include "engine/forget/forget.h"
#include "engine/forget/thinning.h"
#include "engine/state/status.h"
#include "engine/write/rewind.h"
#include "engine/write/writer_transact.h"

namespace varve {

ForgetReport Writer::forget(const ForgetOptions& options, const RunOptions& limits,
                            bool may_defer) {
  const RunOptions to_the_end{.max_models = limits.max_models,
                              .max_steps = limits.max_steps,
                              .max_facts = limits.max_facts,
                              .timeout = limits.timeout};
  ForgetReport report;
  as_one([&] {
    const Word before = beginning_asked_by(options, ledger()).value_or(kMinTime);
    if (!options.dry_run && (store_->is_interim() || !has_caught_up(*ledger_))) {
      run(to_the_end);
      if (last_stop_) throw Error(*last_stop_);
    }
    report = transact([&] {
      require_extensions();
      if (const std::string obstacle = obstacle_to_forgetting(before, *ledger_); !obstacle.empty())
        throw Error(Error::Kind::Usage, "nothing was forgotten, since " + obstacle);
      bulk_memory_.reset();
      options.dry_run ? store_->rehearse() : store_->set_interim(true);
      ForgetReport done =
          forget_history(before, options, *plans_, transaction(), to_the_end, may_defer);
      if (options.dry_run) roll_back();
      return done;
    });
    if (!options.dry_run) run(to_the_end);
  });
  return report;
}

std::optional<ForgetReport> Writer::keep_recent(const RunOptions& run) {
  std::optional<ForgetReport> report;
  as_one([&] {
    const ForgetOptions options{.keep = run.keep};
    const std::optional<Word> before = beginning_asked_by(options, ledger());
    const HistoryRecord& history = ledger_->history;
    if (!before || *before <= history.thinned || store_->is_interim() ||
        !obstacle_to_forgetting(*before, *ledger_).empty())
      return;
    if (*before > history.begins || HiddenRows(*ledger_).is_worth_thinning())
      report = forget(options, run, true);
  });
  return report;
}

void Writer::copy_history(const Ledger& source) {
  transact([&] {
    varve::copy_history(source, transaction());
    commit();
  });
}

void Writer::begin_erasing() {
  ErasureRecord erasure = load_erasure(*ledger_);
  if (erasure.stage != ErasureRecord::Stage::Retracted) return;
  bulk_memory_.reset();
  disturb(kBeforeAll);
  purge_remnants(erasure, *plans_, transaction());
  commit();

  rewrite_inputs(erasure, transaction());
  drop_all_derived(transaction());
  carry_over_derived(*store_, transaction());
  ledger_->state.rewound_to = kStaticMoment;
  erasure.stage = ErasureRecord::Stage::Dropped;
  save_erasure(erasure, transaction());
  commit();
}

ErasureReport Writer::finish_erasing() {
  ErasureReport report;
  if (const ErasureRecord erasure = load_erasure(*ledger_);
      erasure.stage != ErasureRecord::Stage::Purged) {
    report = purge_feed(erasure, transaction());
    save_erasure(ErasureRecord{ErasureRecord::Stage::Purged, ledger_->feed.last_change + 1},
                 transaction());
    commit();
  }
  store_->sync();
  store_->compact(true);
  // Opening begins a new manifest.
  if (folder_) close();
  open();
  save_erasure(std::nullopt, transaction());
  commit();
  return report;
}

}  // namespace varve
