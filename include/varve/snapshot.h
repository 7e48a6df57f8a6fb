#pragma once

#include <filesystem>
#include <iosfwd>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "varve/options.h"
#include "varve/program.h"
#include "varve/reports.h"

namespace varve {

class Reader;

/// Facts in time order, read as they are asked for.
class FactCursor {
 public:
  struct State;
  explicit FactCursor(std::shared_ptr<State> state) : state_(std::move(state)) {}

  std::optional<Fact> next();

 private:
  std::shared_ptr<State> state_;
};

/// One model of a snapshot, which it keeps alive.
class Model {
 public:
  std::size_t number() const { return number_; }
  /// With `from`, a timed predicate's facts at and after that time.
  FactCursor facts(std::string_view predicate, const std::optional<Value>& from = {}) const;
  std::uint64_t count(std::string_view predicate) const;

  /// How this model's revisions changed the input.
  std::vector<Fact> added() const;
  std::vector<Fact> removed() const;

  /// One value for each item of `minimize`, and under `partition by` the sum over the entities.
  /// Empty until the run is finished. Throws Error::Kind::Query if one of the entities that it
  /// combines is unfinished or has no model.
  std::vector<Value> cost() const;
  /// Under `weigh`: the natural logarithm of its weight, and its share of the weight of all models.
  /// They throw as cost() does. Neither has a value until the run is finished, nor the first for a
  /// weight of 0, nor the second if all weigh 0.
  std::optional<double> ln_weight() const;
  std::optional<double> probability() const;
  /// Writes one fact a line, of those predicates, or else of all. For an entity, all are the keyed
  /// ones.
  void write(std::ostream& out, const std::vector<std::string>& predicates = {}) const;

  /// For the library's own layers.
  Model(std::shared_ptr<Reader> reader, std::size_t number);
  const std::shared_ptr<Reader>& reader() const { return reader_; }

 private:
  std::shared_ptr<Reader> reader_;
  std::size_t number_;
};

struct Index {
  std::string name;
  std::string predicate;
  std::vector<std::string> columns;  ///< The time always follows them.
  bool by_user = false;              ///< Else the rules need it.
};

/// One whole commit of a database. Beside a writer it is that of the last finished run. If input is
/// left that no run has finished, it shows that input with the conclusions of the last run that
/// did.
///
/// It never changes, takes no lock, and works beside a writer and
/// on a read-only folder. Copies share their state: a snapshot and all that comes from it belong to
/// one thread at a time.
class Snapshot {
 public:
  static Snapshot open(const std::filesystem::path& folder, const Options& options = {});

  Program program() const;
  Status status() const;
  std::vector<Index> indexes() const;
  /// The tables whose changes are recorded (changes.h).
  std::vector<std::string> published() const;

  /// SIZE_MAX if there are that many or more. Under `partition by`, the models are the combinations
  /// of the entities' models. Model 1 has the first of each, and can be read even if some have
  /// none.
  std::size_t model_count() const;
  /// Numbered from 1. Throws Error::Kind::Query, saying why, if there is no such model.
  Model model(std::size_t number = 1) const;
  /// The same commit, showing the models of one entity: its own facts, and those that have no key.
  /// Throws Error::Kind::Query if no fact is about it. The table varve_entities lists the doubtful
  /// ones.
  Snapshot entity(const std::vector<Value>& key) const;
  /// The same commit, showing only the cheapest models under `minimize`, or those of each entity.
  /// With `weigh` alone they are the likeliest.
  Snapshot best() const;
  /// `certain`, `possible` and the cheapest models are not known of an entity whose search is
  /// unfinished, so reading them throws Error::Kind::Query. This gives the same commit without
  /// such entities' uncertain facts instead.
  Snapshot skip_unfinished() const;
  /// The facts of an input predicate as loaded or written in the program, before any revision.
  std::uint64_t input_count(std::string_view predicate) const;

  /// Checks checksums, records, and indexes against facts; if `deep`, recomputes the models too.
  /// Throws Error::Kind::Database at the first fault, and otherwise says what it checked.
  std::string verify(bool deep = false) const;
  /// Makes a new database with this commit. `folder` must not exist or be empty.
  void backup(const std::filesystem::path& folder) const;

  /// For the library's own layers.
  explicit Snapshot(std::shared_ptr<Reader> reader) : reader_(std::move(reader)) {}
  const std::shared_ptr<Reader>& reader() const { return reader_; }

 private:
  std::shared_ptr<Reader> reader_;
};

/// For a program that reads one database again and again. It keeps the files open and the program
/// compiled, so each snapshot costs only what has changed. One thread may use it at a time, and
/// each snapshot may go to another.
class SnapshotReader {
 public:
  explicit SnapshotReader(const std::filesystem::path& folder, const Options& options = {});

  /// What Snapshot::open would give, or nothing if that is the same as last time.
  std::optional<Snapshot> latest_if_new();

 private:
  struct State;
  std::shared_ptr<State> state_;
};

}  // namespace varve
