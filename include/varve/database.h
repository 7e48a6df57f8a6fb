#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "varve/changes.h"
#include "varve/error.h"
#include "varve/inbox.h"
#include "varve/input.h"
#include "varve/snapshot.h"

namespace varve {

/// Gets every change of some tables at least once, in order, through any crash. The tables are
/// published from then on, whatever the program says.
struct Subscriber {
  std::vector<std::string> tables;  ///< Such as `alert` and `certain.cause`.
  /// Returns false if it has no room, and is then offered the change again. Neither function should
  /// wait for long, since no other writer has a turn meanwhile.
  std::function<bool(const FactChange&)> take;
  /// Whether all that it has taken is safe. The next follower is told again whatever was not.
  std::function<bool()> has_all;
};

struct FollowOptions {
  /// Its deliveries are taken in too, and following then goes on when all files have ended.
  Inbox* inbox = nullptr;
  Subscriber subscriber;
};

/// A database, open for writing.
///
/// Ownership: it holds the folder's one write lock until it is destroyed. While some process is in
/// follow(), writers take turns instead, and each has the lock only during its calls. To read, no
/// Database is needed: see Snapshot.
/// Threading: one thread at a time. It uses further threads within a call, but never for callbacks
/// or host functions.
/// Errors: every failure is a varve::Error, after which the object can still be used. Each change
/// is atomic, and durable when its call returns. The library never prints or exits.
class Database {
 public:
  /// `folder` must not exist or be empty.
  static Database create(const std::filesystem::path& folder, const Program& program,
                         const Options& options = {});
  /// Migrates an older format.
  static Database open(const std::filesystem::path& folder, const Options& options = {});
  /// Lives in memory, spills to the temporary folder past its budget, and leaves nothing behind.
  static Database temporary(const Program& program, const Options& options = {});
  /// Brings a database to this release's format, and says what it did.
  static std::string migrate(const std::filesystem::path& folder, const Options& options = {});

  Database(Database&&) noexcept;
  Database& operator=(Database&&) noexcept;
  ~Database();

  Program program() const;
  Snapshot snapshot();

  /// These change the input and undo what depended on it. They derive nothing: run() does.
  ChangeReport load(const std::vector<Input>& inputs);
  /// Makes each predicate's loaded facts equal to the rows of its files. Only the difference counts
  /// as a change.
  ChangeReport replace(const std::vector<Input>& inputs);
  ChangeReport insert(const std::vector<Fact>& facts);
  /// Takes facts from `next` until it returns none.
  ChangeReport insert_from(const std::function<std::optional<Fact>()>& next);
  ChangeReport retract(const std::vector<Fact>& facts);
  ChangeReport retract_files(const std::vector<Input>& inputs);
  /// `condition` is SQL, as after WHERE. What a query would warn of throws Error::Kind::Query.
  ChangeReport retract_where(const std::string& predicate, const std::string& condition);

  /// These retract too, also from what is kept of forgotten history. The next run that finishes
  /// then rewrites the files, so that none holds those values or what was derived from them. That
  /// costs as much as computing everything again, and is done even if no row is left to retract.
  ChangeReport erase(const std::vector<Fact>& facts);
  ChangeReport erase_files(const std::vector<Input>& inputs);
  ChangeReport erase_where(const std::string& predicate, const std::string& condition);

  /// These count and throw as the retractions do, but change nothing. `sample` is the most facts
  /// to give of each predicate.
  RetractionPreview preview_retract_files(const std::vector<Input>& inputs,
                                          std::size_t sample = 10);
  RetractionPreview preview_retract_where(const std::string& predicate,
                                          const std::string& condition, std::size_t sample = 10);

  /// Runs, and then drops the history before some time. From that time on, all that it concludes is
  /// as if nothing had been forgotten: it keeps what the rules can still read. An earlier fact is a
  /// bad row from then on. A dry run does not run.
  ForgetReport forget(const ForgetOptions& options, const RunOptions& run = {});

  /// Takes the place of every `until` and `wall_clock` so far. So the clock of `horizon latest.`
  /// is then the later of this time and the latest input, and what lay beyond that is undone. It
  /// does nothing to other programs.
  void set_clock(const std::optional<Value>& time);

  /// Goes on from the stored paths. An evaluation error throws, and keeps the work before it.
  RunReport run(const RunOptions& options = {});

  /// Calls `changes`, which is to change this database, and then runs. Readers see neither before
  /// the run has ended, no other writer comes in between, and a small update takes a single sync.
  /// The changes are durable when this returns or throws.
  RunReport update(const std::function<void()>& changes, const RunOptions& options = {});

  /// Loads the files and then whatever is added to them, running after each commit, until it is
  /// cancelled, a run stops short, or all its files are pipes and have ended. The position in each
  /// file is committed with its rows, and a later call goes on from there. Where bad rows are
  /// left out, as by default, a row that makes a rule raise an error is retracted and counted too.
  /// It lets any other writer take a turn, and then goes on, also under a changed program.
  using FollowCallback = std::function<void(const ChangeReport&, const RunReport&)>;
  void follow(const std::vector<Input>& inputs, const RunOptions& options,
              const FollowCallback& committed, const FollowOptions& more = {});

  /// After each run from now on, reports the facts of these predicates that entered the first
  /// model, and with `holds` false those that left it. The names `certain.p` and `possible.p` stand
  /// for those tables, and are then the names of the facts. They are reported when all models are
  /// known.
  using FactCallback = std::function<void(const Fact& fact, bool holds)>;
  void watch(const std::vector<std::string>& predicates, FactCallback callback);

  /// Keeps the input facts. run() then computes what the change affects.
  ProgramChange replace_program(const Program& program, const ProgramChangeOptions& options = {});

  /// A time column among the index's columns is left out, since the time follows them anyway.
  void create_index(const Index& index);
  void drop_index(const std::string& name);

 private:
  struct State;
  explicit Database(std::unique_ptr<State> state);

  std::unique_ptr<State> state_;
};

/// Such as "0.1.0".
std::string version();

}  // namespace varve
