#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <utility>

#include "engine/plan/plans.h"
#include "engine/state/reader.h"
#include "engine/write/disturbance.h"
#include "engine/write/input_change.h"
#include "varve/snapshot.h"

namespace varve {

/// Brings a locked store up to the current format, and returns a line for each step that it took.
/// Migrations need the engine, so they lie above it and are handed in.
using Migrate = std::vector<std::string> (*)(Folder& folder, Store& store, ThreadPool& threads,
                                             const Options& options);

/// A database open for writing: the store, its records and the compiled program. Each operation is
/// one transaction; if it throws, the records are read again from the last commit.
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
  const Ledger& ledger();
  std::shared_ptr<Reader> snapshot();

  /// `produce` hands the rows to the change. Nothing is stored unless it returns.
  ChangeReport change_input(bool erase, const std::function<void(InputChange&)>& produce);
  /// Makes the same change, shows it to `inspect`, and undoes it. Nothing before `from` differs.
  using Inspect = std::function<void(const ChangeReport&, const StoreView& after, Moment from)>;
  void rehearse_change(bool erase, const std::function<void(InputChange&)>& produce,
                       const Inspect& inspect);
  /// Whether a rule would still raise an error at that time if those rows were retracted. It
  /// changes nothing.
  bool would_fail_without(const std::function<void(InputChange&)>& produce,
                          const RunOptions& options, const std::optional<Value>& time);
  void set_clock(const std::optional<Value>& time);
  RunReport run(const RunOptions& options);
  /// The limit or interruption that the last run has reported, if any.
  const std::optional<Error>& last_stop() const { return last_stop_; }
  ProgramChange replace_program(const std::shared_ptr<const CheckedProgram>& program, bool dry_run,
                                bool drop_inputs);
  void create_index(const Index& index);
  void drop_index(const std::string& name);

  /// Where facts may have changed since the last call. Before the first, it keeps no such notes.
  Disturbance take_disturbance() {
    is_watched_ = true;
    return std::exchange(disturbance_, {});
  }

 private:
  template <typename Operation>
  auto transact(const Operation& operation);
  Transaction transaction() { return {*ledger_, *store_, threads_, options_}; }
  void open();
  void compute_again();
  void commit();
  void roll_back();
  void forget();

  const FunctionTable& functions_;
  Migrate migrate_ = nullptr;
  Options options_;
  OwningProcess process_;
  ThreadPool threads_{options_.threads};
  StoreOptions store_options_;
  std::optional<Folder> folder_;
  std::unique_ptr<WriteLock> lock_;
  std::unique_ptr<Store> store_;
  std::unique_ptr<Ledger> ledger_;
  std::unique_ptr<Plans> plans_;
  std::vector<std::string> migrated_;
  Disturbance disturbance_;
  bool is_watched_ = false;
  std::optional<Error> last_stop_;
};

/// The last commit of a database, whoever may be writing it.
std::shared_ptr<Reader> open_reader(const std::filesystem::path& folder,
                                    const FunctionTable& functions, Migrate migrate,
                                    const Options& options);

}  // namespace varve
