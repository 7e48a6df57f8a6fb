#pragma once

#include <map>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "engine/state/census.h"
#include "engine/state/ledger.h"
#include "varve/options.h"
#include "varve/reports.h"

namespace varve {

class EntityModels;
class Magnitude;
struct Price;

/// One commit, for reading: all its models, those of one entity, or the cheapest of either. Readers
/// that come from each other share their store, and belong to one thread.
class Reader {
 public:
  enum class Quorum : std::uint8_t { Certain, Possible };

  /// Thrown instead of reading what a writer must first compute again.
  struct Outdated {};

  /// `known` is as for a Ledger.
  Reader(StoreView store, const FunctionTable& functions, Options options,
         std::shared_ptr<const Ledger::Compiled> known = nullptr);
  Reader(const Reader&) = delete;

  /// Its models are that entity's, with the settled facts. With no key it is an entity with no
  /// fact.
  std::shared_ptr<Reader> of_entity(std::string key) const;
  std::shared_ptr<Reader> of_all() const { return with({}); }
  /// Throws Error::Kind::Query unless the costs are known.
  std::shared_ptr<Reader> of_cheapest() const;
  /// One that leaves out the unfinished entities where this refuses to.
  std::shared_ptr<Reader> of_finished() const;
  /// One whose tables also have the rows that are kept of forgotten history.
  std::shared_ptr<Reader> with_forgotten() const { return with({.sees_forgotten = true}); }

  /// One that shows these conclusions with the input of a later commit, which is not yet run.
  std::shared_ptr<Reader> with_input_of(const Reader& later) const;
  /// One that has this program, which is not yet run, but shows what the rules before it had
  /// derived of the predicates that still have the same columns.
  std::shared_ptr<Reader> with_conclusions_of(const Reader& earlier) const;
  bool has_later_input() const { return commits_.later != nullptr; }
  bool is_of_two_commits() const { return commits_.later || commits_.earlier; }
  /// The same models of either commit alone.
  std::shared_ptr<Reader> of_earlier_commit() const {
    return std::make_shared<Reader>(Commits{commits_.earlier ? commits_.earlier : commit_},
                                    selection());
  }
  std::shared_ptr<Reader> of_latest_commit() const {
    return std::make_shared<Reader>(Commits{commits_.later ? commits_.later : commit_},
                                    selection());
  }
  const Ledger& latest_ledger() const { return commits_.later ? commits_.later->ledger : ledger(); }

  const Options& options() const { return commit_->options; }
  const StoreView& store() const { return commit_->store; }
  const Ledger& ledger() const { return commit_->ledger; }
  const Layout& layout() const { return ledger().layout(); }
  const CheckedProgram& program() const { return ledger().program(); }
  const Status& status() const;
  /// It shows no fact before this time.
  Word history_begins() const {
    return sees_forgotten_ ? kMinTime : latest_ledger().history.begins;
  }

  const std::optional<std::string>& entity() const { return entity_; }
  bool has_only_cheapest() const { return only_cheapest_; }
  /// Whether its models are the combinations of its entities' models. Model 1 can then be read
  /// even if some entity has no model.
  bool combines() const { return is_partitioned(program()) && !entity_; }
  /// Whether there is a model 1 to read.
  bool has_model() const { return own_count() > 0; }
  /// As model_count(), but the combinations of entities count as one.
  std::uint64_t own_count() const { return combines() ? !has_failed() : model_count(); }
  /// Of its search, if it has one and does not combine.
  const std::optional<EntityRecord>& summary() const { return summary_; }
  /// The same, and null also while that search is under way.
  EntityModels* models() const { return models_.get(); }
  /// Whether a `fail` of the whole database has fired, which leaves no entity a model.
  bool has_failed() const { return ledger().bulk.state == BulkRecord::State::Failed; }
  /// UINT64_MAX if there are that many or more.
  std::uint64_t model_count() const { return count_.saturated; }
  const ModelCount& count() const { return count_; }
  /// Whether `certain` and `possible` can be told, at least of the entities that are finished.
  bool knows_all_models() const {
    return combines() ? !own_status().provisional : own_status().complete;
  }
  /// Whether there are entities whose models are not all known, and that may not be left out.
  bool has_unfinished() const;
  /// Throws Error::Kind::Query for `what`, which would have to read that unfinished entity.
  [[noreturn]] void refuse_unfinished(std::string_view what, std::string_view entity) const;
  /// Refuses likewise if it shows only the cheapest models, and some entity's are not known.
  void require_all_cheapest() const;
  /// Throws Error::Kind::Query, saying why, if there is no model of that number.
  void require_model(std::size_t model) const;
  /// The same, but it lets model 1 of the combinations pass if that can be read.
  void require_readable(std::size_t model) const;
  /// Throws Error::Kind::Limit if listing so many of its models is more than the options allow.
  void require_listable(std::uint64_t models) const;
  /// The number of an entity's own model within one that combines.
  std::size_t model_of(const std::string& entity, std::size_t model) const;

  /// A predicate's facts in a model. For an entity they are its own, if the predicate is keyed.
  FactSource facts(std::size_t model, PredicateId predicate) const;
  /// The same with the settled facts of all entities and what is kept of forgotten history, which
  /// its rules may have read.
  FactSource evidence(std::size_t model, PredicateId predicate) const;
  /// An input predicate's, before any revision.
  FactSource loaded_facts(PredicateId predicate) const;
  /// Only if it knows all models.
  FactSource facts_of_all(Quorum quorum, PredicateId predicate) const;
  /// Whether `now` or `step` has its facts stored, as a model sees them.
  bool stores_time_points(PredicateId predicate) const;
  /// Exact. Reads only what the records do not tell.
  std::uint64_t count(const FactSource& facts, PredicateId predicate) const;
  /// From where history begins.
  Amendment amendment(std::size_t model) const;
  /// As Model::cost.
  std::vector<Value> cost(std::size_t model) const;
  /// As in Model. Only under `weigh`.
  std::optional<double> ln_weight(std::size_t model) const;
  std::optional<double> probability(std::size_t model) const;
  /// Of all its models. Only if it has a search and knows them all.
  const Magnitude& total_weight() const;
  /// Whether its models all weigh 0, or if it combines those of some entity may.
  bool is_weightless() const;
  /// The first moment at which a model may lack facts that a run has yet to derive.
  Moment computed_until(std::size_t model) const;

 private:
  struct Commit {
    Commit(StoreView view, const FunctionTable& functions, Options given,
           std::shared_ptr<const Ledger::Compiled> known)
        : store(std::move(view)),
          options(std::move(given)),
          ledger(store, functions, options.extensions, std::move(known)) {}
    StoreView store;
    Options options;
    Ledger ledger;
  };
  /// It has at most one beside its own.
  struct Commits {
    std::shared_ptr<const Commit> own;
    std::shared_ptr<const Commit> later;    ///< Whose input it shows.
    std::shared_ptr<const Commit> earlier;  ///< Whose conclusions it shows.
  };
  /// Which of the commit's models it shows.
  struct Selection {
    std::optional<std::string> entity;
    bool only_cheapest = false;
    bool skips_unfinished = false;
    bool sees_forgotten = false;
  };

 public:
  Reader(Commits commits, Selection selection);

 private:
  std::shared_ptr<Reader> with(Selection selection) const {
    return std::make_shared<Reader>(commits_, std::move(selection));
  }
  Selection selection() const {
    return {entity_, only_cheapest_, skips_unfinished_, sees_forgotten_};
  }
  const Status& own_status() const;
  void find_models();
  FactSource before(Moment end, FactSource facts, PredicateId predicate) const;
  FactSource since(Word time, FactSource facts, PredicateId predicate) const;
  FactSource stored_facts(std::size_t model, PredicateId predicate) const;
  Amendment whole_amendment(std::size_t model) const;
  Price price_of_forgotten(std::size_t model) const;
  Price price_by_facts(std::size_t model) const;
  FactSource own_facts(std::size_t model, PredicateId predicate) const;
  FactSource first_models(PredicateId predicate) const;
  std::optional<FactSource> earlier_conclusions(PredicateId predicate) const;
  /// The entities whose models tell the first 2^64 combinations apart. The first changes fastest.
  const std::vector<std::shared_ptr<Reader>>& digits() const;

  Commits commits_;
  const std::shared_ptr<const Commit>& commit_ = commits_.own;
  std::optional<std::string> entity_;
  bool only_cheapest_ = false;
  bool skips_unfinished_ = false;
  bool sees_forgotten_ = false;
  std::optional<EntityRecord> summary_;
  std::shared_ptr<EntityModels> models_;
  ModelCount count_;
  mutable std::optional<Status> own_status_;
  mutable std::optional<Status> later_status_;
  mutable std::optional<bool> is_bulk_weightless_;
  mutable std::optional<std::vector<std::shared_ptr<Reader>>> digits_;
};

}  // namespace varve
