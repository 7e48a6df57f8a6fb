#include "engine/write/writer.h"

#include <absl/cleanup/cleanup.h>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <thread>
#include <utility>

#include "engine/feed/recorder.h"
#include "engine/forget/carry_over.h"
#include "engine/state/catalog.h"
#include "engine/state/progress.h"
#include "engine/state/status.h"
#include "engine/write/batches.h"
#include "engine/write/indexes.h"
#include "engine/write/program_change.h"
#include "engine/write/rewind.h"
#include "engine/write/run.h"
#include "engine/write/writer_transact.h"
#include "storage/base/assert.h"
#include "storage/store/format.h"

namespace varve {
namespace {

void initialize(Store& store, Ledger& ledger, const Plans& plans, const Options& options) {
  set_stored_format(store, kFormat);
  ThreadPool alone(1);
  const Transaction txn{ledger, store, alone, options};
  sync_indexes(plans, txn);
  drop_all_derived(txn);
  ledger.save(store);
  store.commit();
}

}  // namespace

Options resolved(Options options) {
  if (options.threads == 0) options.threads = std::max(1U, std::thread::hardware_concurrency());
  return options;
}

void Writer::create(const std::filesystem::path& path,
                    const std::shared_ptr<const CheckedProgram>& program, const Options& options,
                    rocksdb::Env* env) {
  Folder::create(path, kFormat, [&](const Folder& folder) {
    Store store(folder, Rocks::Mode::Create, {options.memory, env});
    Ledger ledger(store, program);
    initialize(store, ledger, Plans(ledger.division()), options);
  });
}

Writer::Writer(const std::filesystem::path& path, const FunctionTable& functions, Migrate migrate,
               Options options, rocksdb::Env* env)
    : functions_(functions),
      migrate_(migrate),
      options_(resolved(std::move(options))),
      reader_options_(options_),
      store_options_{options_.memory, env, options_.cancelled, &threads_},
      folder_(path) {
  refuse_newer(*folder_);
  lock_.emplace(path);
  lock_->set(Signal::WillYield, options_.will_follow);
  readers_.emplace(*folder_, functions_, reader_options_);
  options_.cancelled = [this] {
    return (reader_options_.cancelled && reader_options_.cancelled()) ||
           (also_cancelled && also_cancelled());
  };
  acquire(options_.wait);
}

Writer::Writer(const std::shared_ptr<const CheckedProgram>& program, Options options)
    : functions_(*program->functions),
      options_(resolved(std::move(options))),
      store_options_{.memory = options_.memory, .threads = &threads_},
      store_(std::make_unique<Store>(store_options_)) {
  add_extensions(*program, options_.extensions);
  reader_options_ = options_;
  ledger_ = std::make_unique<Ledger>(*store_, program);
  plans_ = std::make_unique<Plans>(ledger_->division());
  initialize(*store_, *ledger_, *plans_, options_);
}

Writer::~Writer() = default;

void Writer::acquire(bool waits) {
  const std::filesystem::path path = folder_.value().path();
  // Waiting a moment for a turn is nothing to speak of.
  const auto patience_ends =
      std::chrono::steady_clock::now() + std::chrono::seconds(options_.wait ? 0 : 2);
  folder_->acquire(lock_.value(), waits, [&] {
    throw_if_cancelled(reader_options_);
    if (std::chrono::steady_clock::now() >= patience_ends)
      report_progress(reader_options_, {Progress::Stage::Waiting, path.string()});
  });
  folder_.emplace(path);
  refuse_newer(*folder_);
  open();
  if (CommitRecord::of(*store_).number != last_commit_) disturbance_.add(kBeforeAll);
  ++depth_;
  const absl::Cleanup leave = [&] { --depth_; };
  if (ledger_->is_outdated() || ledger_->state.is_recomputing) compute_again();
  if (!ledger_->state.tentative.empty()) undo_tentative();
}

void Writer::release() {
  before_tentative_.reset();
  if (store_) last_commit_ = CommitRecord::of(*store_).number;
  close();
  lock_.value().unlock();
}

void Writer::start_yielding() {
  if (lock_) work(Signal::Changes, [&] { lock_->set(Signal::Yields, true); });
}

void Writer::stop_yielding() {
  if (!lock_) return;
  for (const std::string& name : std::exchange(claims_, {})) lock_->drop_claim(name);
  lock_->set(Signal::WillYield, false);
  lock_->set(Signal::Yields, false);
}

bool Writer::is_awaited(bool urgently) const {
  return lock_ && (lock_->is_set_by_another(Signal::Waits) ||
                   (!urgently && lock_->is_set_by_another(Signal::WaitsToYield)));
}

void Writer::yield() {
  VARVE_ASSERT(depth_ == 0);
  release();
  // One who waits may have been suspended, and others may keep coming.
  for (int pauses = 0; pauses < 20 && is_awaited(); ++pauses)
    std::this_thread::sleep_for(WriteLock::kPause);
  acquire(true);
}

void Writer::claim(const std::string& name, const std::string& complaint) {
  while (!try_claim(name)) {
    if (!options_.wait) throw Error(Error::Kind::Busy, complaint + "; --wait waits for it");
    if (lock_->is_held()) release();
    report_progress(options_, {Progress::Stage::Waiting, folder_.value().path().string()});
    std::this_thread::sleep_for(WriteLock::kPause);
  }
}

bool Writer::try_claim(const std::string& name) {
  if (lock_ && !lock_->try_claim(name)) return false;
  claims_.insert(name);
  return true;
}

void Writer::drop_claim(const std::string& name) {
  if (claims_.erase(name) > 0 && lock_) lock_->drop_claim(name);
}

void Writer::open() {
  if (!store_) {
    if (lock_.value().is_displaced()) throw_displaced(folder_.value().path());
    store_ = std::make_unique<Store>(*folder_, Rocks::Mode::Write, store_options_);
    std::ranges::move(migrate_(*folder_, *store_, threads_, options_),
                      std::back_inserter(migrated_));
  }
  if (!ledger_) ledger_ = std::make_unique<Ledger>(*store_, functions_, options_.extensions);
  if (plans_) return;
  plans_ = std::make_unique<Plans>(ledger_->division());
  has_synced_indexes_ = false;
}

void Writer::compute_again() {
  // Until it is done nobody reads the results, and whoever opens the database goes on with it.
  if (ledger_->is_outdated()) {
    store_->set_interim(false);
    require_derived_tables(*ledger_);
    drop_all_derived(transaction());
    carry_over_derived(*store_, transaction());
    note_unrecorded(ledger_->feed, kBeforeAll);
    ledger_->state.is_recomputing = true;
    commit();
  }
  migrated_.emplace_back(
      "this release compiles the program in another way, so its results are computed again");
  try {
    if (ledger_->missing_extensions().empty()) run({});
  } catch (const Error& error) {
    // The database opens all the same, and its status tells of the error.
    if (error.kind() != Error::Kind::Evaluation) throw;
  }
  throw_if_cancelled(options_);
  open();
  ledger_->state.is_recomputing = false;
  store_->set_interim(false);
  commit();
  store_->sync();
}

void Writer::roll_back() {
  if (process_.is_inherited()) return;  // A callback has forked.
  bulk_memory_.reset();
  plans_.reset();
  ledger_.reset();
  if (store_) store_->rollback();
}

void Writer::close() {
  roll_back();
  // After an I/O error RocksDB refuses all writes until it is opened again.
  if (folder_ && !process_.is_inherited()) store_.reset();
}

void Writer::work(Signal signal, absl::FunctionRef<void()> operations) {
  process_.refuse_inherited_writer();
  if (depth_ > 0) return operations();
  if (lock_ && lock_->is_displaced()) throw_displaced(folder_.value().path());
  if (lock_ && !lock_->is_held()) acquire(options_.wait);
  if (lock_) lock_->set(signal, true);
  ++depth_;
  try {
    if (before_tentative_) undo_tentative();  // The work that it was part of has ended in an error.
    operations();
  } catch (...) {
    end_work(signal);
    throw;
  }
  end_work(signal);
}

void Writer::end_work(Signal signal) {
  --depth_;
  if (!lock_ || process_.is_inherited()) return;
  const absl::Cleanup rest = [&] { lock_->set(signal, false); };
  try {
    if (store_) store_->sync();
  } catch (...) {
    close();
    throw;
  }
  if (!lock_->is_set(Signal::Yields) && lock_->is_set_by_another(Signal::Yields)) release();
}

void Writer::commit() {
  ledger_->save(*store_);
  store_->commit_unsynced();
  store_->maintain();
}

void Writer::disturb(Moment from) {
  disturbance_.add(from);
  note_unrecorded(ledger_->feed, from);
  store_->set_interim(true);
}

const Ledger& Writer::ledger() {
  process_.refuse_inherited_writer();
  if (lock_ && !lock_->is_held()) acquire(options_.wait);
  open();
  return *ledger_;
}

std::shared_ptr<const CheckedProgram> Writer::program() {
  return lock_ && !lock_->is_held() ? snapshot()->ledger().shared_program()
                                    : ledger().shared_program();
}

std::shared_ptr<Reader> Writer::snapshot() {
  process_.refuse_inherited_writer();
  if (!readers_)
    return std::make_shared<Reader>(store_->snapshot(), functions_, reader_options_,
                                    ledger().compiled());
  readers_->look(lock_.value().is_held());
  return readers_->reader();
}

ChangeReport Writer::change_input(InputChange::Mode mode, const Produce& produce) {
  return transact([&] {
    InputChange change(*plans_, transaction(), mode);
    produce(change);
    change.apply();
    if (change.changed_from() != kAfterAll) disturb(change.disturbed_from());
    commit();
    return change.report();
  });
}

ChangeReport Writer::change_tentatively(InputChange::Mode mode, const Produce& produce) {
  return transact([&] {
    VARVE_ASSERT(!store_->is_interim());
    InputChange change(*plans_, transaction(), mode);
    produce(change);
    change.apply();
    if (change.changed_from() == kAfterAll) return change.report();
    disturb(change.disturbed_from());
    for (const ChangeReport::Predicate& line : change.report().predicates)
      ledger_->state.tentative.insert(
          ledger_->layout().primary(require_input(ledger_->program(), line.name)).id);
    ledger_->state.tentative_from = change.changed_from();
    std::shared_ptr<Reader> before = snapshot();
    commit();
    before_tentative_ = std::move(before);
    return change.report();
  });
}

void Writer::keep_tentative() {
  ledger();
  ledger_->state.tentative.clear();
  ledger_->state.tentative_from = kAfterAll;
  before_tentative_.reset();
}

void Writer::undo_tentative() {
  const std::shared_ptr<Reader> before = before_tentative_
                                             ? std::exchange(before_tentative_, nullptr)
                                             : snapshot()->of_earlier_commit();
  change_input(InputChange::Mode::Replace, [&](InputChange& rows) {
    rows.replaced_from = std::exchange(ledger_->state.tentative_from, kAfterAll);
    for (const TableId table : std::exchange(ledger_->state.tentative, {})) {
      const PredicateId predicate =
          rows.input_named(rows.schema(ledger_->layout().predicate_of(table)).name);
      const FactSource facts{
          &before->store(),
          {{kInputSegment, before->layout().times_in({rows.replaced_from}, predicate) &
                               TimeRange{rows.begins(predicate)}}}};
      read_batches(facts, before->layout().primary(predicate), options_,
                   [&](Batch batch) { rows.add(predicate, std::move(batch)); });
    }
  });
}

void Writer::rehearse_retraction(const Produce& produce, const Inspect& inspect) {
  transact([&] {
    InputChange change(*plans_, transaction(), InputChange::Mode::Remove);
    produce(change);
    change.apply();
    inspect(change.report(), *store_, change.changed_from());
    roll_back();
  });
}

bool Writer::would_fail_without(const Produce& produce, const RunOptions& options,
                                const std::optional<Value>& time, bool needs_model) {
  const bool fails = transact([&] {
    const absl::Cleanup undo = [&] { roll_back(); };
    store_->rehearse();
    InputChange change(*plans_, transaction(), InputChange::Mode::Remove);
    produce(change);
    change.apply();
    Disturbance unwatched;
    std::optional<Error> stop;
    try {
      stop = Reasoning(*plans_, transaction(), options, unwatched, bulk_memory_).perform();
    } catch (const Error& error) {
      stop = error;
    }
    if (!stop) return needs_model && has_no_model(*ledger_);
    if (is_stop(*stop)) return true;
    if (stop->origin() == nullptr) throw Error(*stop);
    return stop->origin()->time == time;  // Another entity may fail at any other.
  });
  throw_if_cancelled(options_);
  return fails;
}

void Writer::set_clock(const std::optional<Value>& time) {
  transact([&] {
    const Moment until = clock_asked_by({.until = time}, ledger_->program());
    if (!ledger_->program().horizon_latest || until == ledger_->state.until) return;
    const Moment undone_from = varve::set_clock(transaction(), until);
    if (undone_from != kAfterAll) ledger_->state.stopped.clear();
    disturb(undone_from);
    commit();
  });
}

void Writer::require_extensions() const {
  if (ledger_->missing_extensions().empty()) return;
  throw Error(Error::Kind::Program,
              fmt::format("a run needs host code that is not registered: {}\n  register it, or "
                          "name its library with --plugin",
                          fmt::join(ledger_->missing_extensions(), ", ")));
}

RunReport Writer::reason(const RunOptions& options) {
  return transact([&] {
    require_extensions();
    // Another release's planner may want other indexes.
    if (!std::exchange(has_synced_indexes_, true) && sync_indexes(*plans_, transaction())) commit();
    if (ledger_->state.is_erasing) begin_erasing();
    // Should it throw, a watcher can trust nothing.
    Disturbance watched = std::exchange(disturbance_, {kBeforeAll});
    store_->set_interim(true);
    RunRecorder recorder(transaction());
    Disturbance own;
    Reasoning reasoning(*plans_, transaction(), options, own, bulk_memory_);
    last_stop_ = reasoning.perform();
    const bool loses_model =
        before_tentative_ && has_no_model(*ledger_) && !has_no_model(before_tentative_->ledger());
    const bool is_finished = !last_stop_ && !loses_model;
    recorder.end(own, is_finished, functions_);
    store_->set_interim(!is_finished);
    if (is_finished) keep_tentative();
    ledger_->state.is_program_untried &= last_stop_.has_value();
    ledger_->save(*store_);
    store_->commit_unsynced();
    if (last_stop_ && !is_stop(*last_stop_)) throw Error(*last_stop_);
    if (is_finished) reasoning.add_indexes();
    watched.add(own);
    disturbance_ = is_watched_ ? std::move(watched) : Disturbance{};
    RunReport report = reasoning.report(last_stop_);
    store_->maintain();
    return report;
  });
}

RunReport Writer::run(const RunOptions& options) {
  RunReport report;
  as_one([&] {
    report = reason(options);
    // Until the run has come to the end, the record may lack withdrawals that are to be erased.
    if (ledger_->state.is_erasing && !store_->is_interim() && has_caught_up(*ledger_))
      report.erased = transact([&] { return finish_erasing(); });
  });
  return report;
}

std::uint64_t Writer::subscribe(const std::string& table) {
  return transact([&] {
    const ShownTable shown(table);
    shown.require_in(ledger_->program());
    varve::subscribe(shown, *snapshot()->of_earlier_commit(), transaction());
    commit();
    return std::ranges::find(ledger_->feed.tables, table, &FeedRecord::Table::name)->delivered;
  });
}

void Writer::note_delivered(const std::vector<std::string>& tables, std::uint64_t number) {
  ledger();
  for (FeedRecord::Table& table : ledger_->feed.tables) {
    if (std::ranges::count(tables, table.name) > 0)
      table.delivered = std::max(table.delivered, number);
  }
  ledger_->save(*store_);
  store_->commit_unsynced();
}

ProgramChange Writer::replace_program(const std::shared_ptr<const CheckedProgram>& program,
                                      const ProgramChangeOptions& options) {
  return transact([&] {
    bulk_memory_.reset();
    ProgramChange result = change_program(program, transaction(), options);
    if (options.dry_run) return result;
    plans_.reset();
    disturb(kBeforeAll);
    ledger_->state.is_program_untried = true;
    commit();
    for (Options* options : {&options_, &reader_options_})
      add_extensions(*program, options->extensions);
    return result;
  });
}

void Writer::create_index(const Index& index) {
  transact([&] {
    create_user_index(index, transaction());
    commit();
  });
}

void Writer::drop_index(const std::string& name) {
  transact([&] {
    drop_user_index(name, *plans_, transaction());
    commit();
  });
}

}  // namespace varve
