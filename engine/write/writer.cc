#include "engine/write/writer.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <thread>
#include <utility>

#include "engine/state/catalog.h"
#include "engine/state/progress.h"
#include "engine/write/indexes.h"
#include "engine/write/program_change.h"
#include "engine/write/rewind.h"
#include "engine/write/run.h"
#include "storage/store/format.h"

namespace varve {
namespace {

void initialize(Store& store, const std::shared_ptr<const CheckedProgram>& program,
                const Options& options) {
  Ledger ledger(store, program);
  set_stored_format(store, kFormat);
  ThreadPool alone(1);
  const Transaction txn{ledger, store, alone, options};
  sync_indexes(Plans(ledger.division()), txn);
  drop_all_derived(txn);
  ledger.save(store);
  store.commit();
}

Options resolved(Options options) {
  if (options.threads == 0) options.threads = std::max(1U, std::thread::hardware_concurrency());
  return options;
}

}  // namespace

std::shared_ptr<Reader> open_reader(const std::filesystem::path& path,
                                    const FunctionTable& functions, Migrate migrate,
                                    const Options& options) {
  const Folder folder(path);
  refuse_newer(folder);
  if (folder.format() == kFormat) {
    StoreView view = Store::read(folder, {.memory = options.memory});
    // A newer release may have migrated it meanwhile.
    if (stored_format(view) > kFormat) refuse_newer(Folder(path));
    try {
      if (stored_format(view) == kFormat)
        return std::make_shared<Reader>(std::move(view), functions, resolved(options));
    } catch (const Reader::Outdated&) {
      // A writer brings it up to date, as it does an older format.
    }
  }
  return Writer(path, functions, migrate, options).snapshot();
}

void Writer::create(const std::filesystem::path& path,
                    const std::shared_ptr<const CheckedProgram>& program, const Options& options,
                    rocksdb::Env* env) {
  Folder::create(path, kFormat, [&](const Folder& folder) {
    Store store(folder, Rocks::Mode::Create, {options.memory, env});
    initialize(store, program, options);
  });
}

Writer::Writer(const std::filesystem::path& path, const FunctionTable& functions, Migrate migrate,
               Options options, rocksdb::Env* env)
    : functions_(functions),
      migrate_(migrate),
      options_(resolved(std::move(options))),
      store_options_{options_.memory, env, options_.cancelled, &threads_},
      folder_(path) {
  refuse_newer(*folder_);
  lock_ = folder_->lock([&] {
    if (options_.wait) report_progress(options_, {Progress::Stage::Waiting, path.string()});
    return options_.wait;
  });
  folder_.emplace(path);
  refuse_newer(*folder_);
  open();
  if (ledger_->is_outdated() || ledger_->state.is_recomputing) compute_again();
}

Writer::Writer(const std::shared_ptr<const CheckedProgram>& program, Options options)
    : functions_(*program->functions),
      options_(resolved(std::move(options))),
      store_options_{.memory = options_.memory, .threads = &threads_},
      store_(std::make_unique<Store>(store_options_)) {
  add_extensions(*program, options_.extensions);
  initialize(*store_, program, options_);
}

Writer::~Writer() = default;

void Writer::open() {
  if (!store_) {
    store_ = std::make_unique<Store>(*folder_, Rocks::Mode::Write, store_options_);
    std::ranges::move(migrate_(*folder_, *store_, threads_, options_),
                      std::back_inserter(migrated_));
  }
  if (!ledger_) ledger_ = std::make_unique<Ledger>(*store_, functions_, options_.extensions);
  if (!plans_) plans_ = std::make_unique<Plans>(ledger_->division());
}

void Writer::compute_again() {
  // Until it is done nobody reads the results, and whoever opens the database goes on with it.
  if (ledger_->is_outdated()) {
    drop_all_derived(transaction());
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
  commit();
}

void Writer::roll_back() {
  if (process_.is_inherited()) return;  // A callback has forked.
  plans_.reset();
  ledger_.reset();
  if (store_) store_->rollback();
}

void Writer::forget() {
  roll_back();
  // After an I/O error RocksDB refuses all writes until it is opened again.
  if (folder_ && !process_.is_inherited()) store_.reset();
}

template <typename Operation>
auto Writer::transact(const Operation& operation) {
  process_.refuse_inherited_writer();
  try {
    open();
    return operation();
  } catch (const Error& error) {
    error.kind() == Error::Kind::Evaluation ? roll_back() : forget();
    throw;
  } catch (...) {
    forget();
    throw;
  }
}

void Writer::commit() {
  ledger_->save(*store_);
  store_->commit();
  store_->maintain();
}

const Ledger& Writer::ledger() {
  return *transact([&] { return ledger_.get(); });
}

std::shared_ptr<Reader> Writer::snapshot() {
  return transact(
      [&] { return std::make_shared<Reader>(store_->snapshot(), functions_, options_); });
}

ChangeReport Writer::change_input(bool erase, const std::function<void(InputChange&)>& produce) {
  return transact([&] {
    InputChange change(*plans_, transaction(), erase);
    produce(change);
    change.apply();
    disturbance_.add(change.disturbed_from());
    commit();
    return change.report();
  });
}

void Writer::rehearse_change(bool erase, const std::function<void(InputChange&)>& produce,
                             const Inspect& inspect) {
  transact([&] {
    InputChange change(*plans_, transaction(), erase);
    produce(change);
    change.apply();
    inspect(change.report(), *store_, change.changed_from());
  });
  roll_back();
}

bool Writer::would_fail_without(const std::function<void(InputChange&)>& produce,
                                const RunOptions& options, const std::optional<Value>& time) {
  const bool fails = transact([&] {
    store_->rehearse();
    InputChange change(*plans_, transaction(), true);
    produce(change);
    change.apply();
    Disturbance unwatched;
    try {
      const RunReport report = Reasoning(*plans_, transaction(), options, unwatched).perform();
      return report.outcome > RunReport::Outcome::Paused && !report.only_entities_stopped;
    } catch (const Error& error) {
      if (error.origin() == nullptr) throw;
      return error.origin()->time == time;  // Another entity may fail at any other.
    }
  });
  roll_back();
  throw_if_cancelled(options_);
  return fails;
}

void Writer::set_clock(const std::optional<Value>& time) {
  transact([&] {
    const Moment until = clock_asked_by({.until = time}, ledger_->program());
    if (!ledger_->program().horizon_latest || until == ledger_->state.until) return;
    const Moment undone_from = varve::set_clock(transaction(), until);
    if (undone_from != kAfterAll) ledger_->state.stopped.clear();
    disturbance_.add(undone_from);
    commit();
  });
}

RunReport Writer::run(const RunOptions& options) {
  return transact([&] {
    if (const std::vector<std::string>& missing = ledger_->missing_extensions(); !missing.empty()) {
      throw Error(Error::Kind::Program,
                  fmt::format("a run needs host code that is not registered: {}\n  register it, or "
                              "name its library with --plugin",
                              fmt::join(missing, ", ")));
    }
    // Another release's planner may want other indexes.
    if (sync_indexes(*plans_, transaction())) commit();
    const Moment disturbed = std::exchange(disturbance_.from, kBeforeAll);  // In case it throws.
    Disturbance disturbance{disturbed, std::move(disturbance_.facts)};
    Reasoning reasoning(*plans_, transaction(), options, disturbance);
    RunReport report = reasoning.perform();
    last_stop_ = reasoning.stop();
    disturbance_ = is_watched_ ? std::move(disturbance) : Disturbance{};
    store_->maintain();
    return report;
  });
}

ProgramChange Writer::replace_program(const std::shared_ptr<const CheckedProgram>& program,
                                      bool dry_run, bool drop_inputs) {
  return transact([&] {
    ProgramChange result = change_program(program, transaction(), dry_run, drop_inputs);
    if (dry_run) return result;
    plans_.reset();
    commit();
    add_extensions(*program, options_.extensions);
    disturbance_ = {kBeforeAll};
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
