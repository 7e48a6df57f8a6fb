#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <utility>

#include "engine/bulk/bulk_memory.h"
#include "engine/feed/shown_table.h"
#include "engine/plan/plans.h"
#include "engine/state/reader_source.h"
#include "engine/write/input_change.h"
#include "varve/snapshot.h"

namespace varve {

/// Brings a locked store up to the current format, and returns a line for each step that it took.
/// Migrations need the engine, so they lie above it and are handed in.
using Migrate = std::vector<std::string> (*)(Folder& folder, Store& store, ThreadPool& threads,
                                             const Options& options);

/// A database open for writing: the store, its records and the compiled program. Each operation is
/// one transaction; if it throws, the records are read again from the last commit.
///
/// A change of input or program is an interim commit, and so are those of a run until it is
/// finished.
///
/// It has the write lock for as long as it lives, unless some writer *yields*. Those take turns
/// with all others, and the others then have the lock only during their operations.
class Writer {
 public:
  /// `env` is for tests that inject faults into RocksDB.
  static void create(const std::filesystem::path& folder,
                     const std::shared_ptr<const CheckedProgram>& program, const Options& options,
                     rocksdb::Env* env = nullptr);
  Writer(const std::filesystem::path& folder, const FunctionTable& functions, Migrate migrate,
         Options options, rocksdb::Env* env = nullptr);
  /// A temporary database.
  Writer(const std::shared_ptr<const CheckedProgram>& program, Options options);
  ~Writer();

  const Options& options() const { return options_; }
  const OwningProcess& process() const { return process_; }
  /// The format migrations that opening ran.
  const std::vector<std::string>& migrated() const { return migrated_; }
  /// It takes the lock if it has given that up. The reference lasts until the next operation.
  const Ledger& ledger();
  std::shared_ptr<const CheckedProgram> program();
  /// What a reader sees while no writer is at work.
  std::shared_ptr<Reader> snapshot();

  /// Makes one piece of work of several operations. Readers see none of it until it has ended or a
  /// run is finished, no other writer comes between them, and small commits share one sync.
  void as_one(absl::FunctionRef<void()> operations) { work(Signal::AtWork, operations); }

  /// From start_yielding() to stop_yielding() it keeps the lock between operations, and the caller
  /// must call yield() soon after is_awaited() has become true.
  void start_yielding();
  void stop_yielding();
  /// With `urgently`, another writer that yields does not count.
  bool is_awaited(bool urgently = false) const;
  /// Returns once it has the lock again. The program may have changed meanwhile.
  void yield();
  /// While this is set, it can cancel work as Options::cancelled does.
  std::function<bool()> also_cancelled;
  /// Keeps other processes from doing the same, until stop_yielding(). Waits under Options::wait,
  /// and else throws Error::Kind::Busy with `complaint`.
  void claim(const std::string& name, const std::string& complaint);
  /// The same, but it never waits.
  bool try_claim(const std::string& name);
  void drop_claim(const std::string& name);

  /// `produce` hands the rows to the change. Nothing is stored unless it returns.
  using Produce = std::function<void(InputChange&)>;
  ChangeReport change_input(InputChange::Mode mode, const Produce& produce);
  /// The same for a change that is to last only if a run finishes on it, and does not leave the
  /// database without the model that it had. Else the caller or, after a crash, the next writer
  /// undoes it, with all later changes to those inputs. The last commit must be a finished one.
  ChangeReport change_tentatively(InputChange::Mode mode, const Produce& produce);
  /// The commit before such a change. Null unless one is still tentative.
  const std::shared_ptr<Reader>& before_tentative() const { return before_tentative_; }
  /// Makes it an ordinary change, from the next commit on.
  void keep_tentative();
  void undo_tentative();
  /// Makes a retraction, shows it to `inspect`, and undoes it. Nothing before `from` differs.
  using Inspect = std::function<void(const ChangeReport&, const StoreView& after, Moment from)>;
  void rehearse_retraction(const Produce& produce, const Inspect& inspect);
  /// Whether a rule would still raise an error at that time, or with `needs_model` leave none, if
  /// those rows were retracted. It changes nothing.
  bool would_fail_without(const Produce& produce, const RunOptions& options,
                          const std::optional<Value>& time, bool needs_model);
  void set_clock(const std::optional<Value>& time);
  RunReport run(const RunOptions& options);
  /// The limit or interruption that the last run has reported, if any.
  const std::optional<Error>& last_stop() const { return last_stop_; }
  ProgramChange replace_program(const std::shared_ptr<const CheckedProgram>& program,
                                const ProgramChangeOptions& options);
  ForgetReport forget(const ForgetOptions& options, const RunOptions& run, bool may_defer = false);
  /// Forgets as RunOptions::keep says, if history can move on now.
  std::optional<ForgetReport> keep_recent(const RunOptions& run);
  /// For a new database of the same program and inputs.
  void copy_history(const Ledger& source);
  void create_index(const Index& index);
  void drop_index(const std::string& name);

  /// Publishes a table for a subscriber, and returns the last change that one is known to have.
  std::uint64_t subscribe(const std::string& table);
  /// The subscriber to these tables has their changes up to that one. If that is lost in a crash,
  /// it only gets some of them again.
  void note_delivered(const std::vector<std::string>& tables, std::uint64_t number);

  /// Where facts may have changed since the last call. Before the first, it keeps no such notes.
  Disturbance take_disturbance() {
    is_watched_ = true;
    return std::exchange(disturbance_, {});
  }

 private:
  template <typename Operation>
  auto transact(const Operation& operation);
  Transaction transaction() { return {*ledger_, *store_, threads_, options_}; }
  void acquire(bool waits);
  void release();
  void open();
  /// Within other work, that one's signal stays.
  void work(Signal signal, absl::FunctionRef<void()> operations);
  void end_work(Signal signal);
  void disturb(Moment from);
  void compute_again();
  void require_extensions() const;
  RunReport reason(const RunOptions& options);
  void begin_erasing();
  ErasureReport finish_erasing();
  void commit();
  void roll_back();
  void close();

  const FunctionTable& functions_;
  Migrate migrate_ = nullptr;
  Options options_;
  Options reader_options_;  // The caller's own, since a reader may outlive the writer.
  OwningProcess process_;
  ThreadPool threads_{options_.threads};
  StoreOptions store_options_;
  std::optional<Folder> folder_;
  std::optional<WriteLock> lock_;
  std::set<std::string> claims_;
  std::optional<ReaderSource> readers_;
  std::unique_ptr<Store> store_;
  std::unique_ptr<Ledger> ledger_;
  std::unique_ptr<Plans> plans_;
  std::unique_ptr<BulkMemory> bulk_memory_;
  bool has_synced_indexes_ = false;  // For these plans.
  int depth_ = 0;                    // Of the operations under way.
  std::uint64_t last_commit_ = 0;    // When it last gave up the lock.
  std::vector<std::string> migrated_;
  Disturbance disturbance_;
  bool is_watched_ = false;
  std::optional<Error> last_stop_;
  std::shared_ptr<Reader> before_tentative_;
};

/// With a number of threads.
Options resolved(Options options);

}  // namespace varve
