#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "varve/value.h"

namespace varve {

/// What a load, an insertion or a retraction did.
struct ChangeReport {
  /// The rows that were read, and neither changed a fact nor were merged, were stored before, or in
  /// a retraction were not.
  struct Predicate {
    std::string name;
    std::uint64_t read = 0;        ///< Rows, without the skipped ones.
    std::uint64_t changed = 0;     ///< New, or removed.
    std::uint64_t skipped = 0;     ///< Bad rows that were left out on request.
    std::uint64_t in_program = 0;  ///< Not retracted, since the program states them.
    std::uint64_t of_others = 0;   ///< Passed over in a file of facts, being of other predicates.
    std::uint64_t set_aside = 0;   ///< Retracted by follow(), since a rule raised an error on them.
    std::uint64_t merged = 0;      ///< Equal to an earlier row of the same file.
    std::uint64_t removed = 0;     ///< By replace(), since its files lack them.
  };

  std::vector<Predicate> predicates;
  /// Of what was read, but perhaps not as it was meant. Each names the option that settles it.
  std::vector<std::string> warnings;
};

/// What a retraction would do.
struct RetractionPreview {
  ChangeReport report;
  std::vector<Fact> sample;  ///< The earliest facts that would go, of each predicate in turn.
};

/// Under `partition by`, how many entities there are of each kind.
struct EntityCounts {
  std::uint64_t settled = 0;     ///< They have one model.
  std::uint64_t doubtful = 0;    ///< Several.
  std::uint64_t impossible = 0;  ///< None. Tables leave out their uncertain facts.
  std::uint64_t unfinished = 0;  ///< Their searches stopped short, or have not begun. Likewise.
};

/// A warning that tables leave out the impossible and the unfinished ones, or nothing.
std::string describe_left_out(const EntityCounts& entities);
/// `2680`, or from 2^64 on `2.9e136`.
std::string describe_model_count(std::uint64_t models, double log10_models);

/// What forgetting did, or would do.
struct ForgetReport {
  /// The facts of a timed predicate that were stored from before history begins.
  struct Predicate {
    std::string name;
    std::uint64_t dropped = 0;
    std::uint64_t kept = 0;  ///< For the rules alone. Nothing shows them.
  };
  /// What one atom of a rule makes it keep. Several may keep the same fact.
  struct Reason {
    std::string place;  ///< `file:line:column`.
    std::string text;   ///< The atom.
    std::string predicate;
    std::string keeps;  ///< Such as "the latest for each (user)".
    std::uint64_t facts = 0;

    bool operator==(const Reason&) const = default;
  };

  Value begins;  ///< Of history. It never moves back.
  std::vector<Predicate> predicates;
  std::vector<Reason> reasons;
  std::uint64_t remembered = 0;  ///< All the facts that are kept.
  /// Under RunOptions::keep, facts that are hidden, and go with the next ones once that is worth a
  /// pass over all that is remembered. There are no `predicates` or `reasons` then.
  std::uint64_t deferred = 0;
  std::uint64_t states = 0;         ///< That stand for the explanations of the forgotten time.
  std::uint64_t entities_gone = 0;  ///< They have nothing left to remember.
  /// Their searches met a revision or a limit, so they keep all their facts.
  std::uint64_t entities_kept_whole = 0;
  std::uint64_t changes = 0;  ///< Dropped from the record.
  std::uint64_t rejects = 0;
  /// If not empty, further changes stay because a follower has yet to print those of this table.
  std::string unprinted_table;
};

/// What an erasure has removed besides the facts.
struct ErasureReport {
  std::uint64_t changes = 0;  ///< They keep their numbers in the record, and lose their values.
  std::uint64_t rejects = 0;
  /// Each names something kept of forgotten history in which the erased rows cannot be told.
  std::vector<std::string> warnings;
};

struct RunReport {
  enum class Start {
    UpToDate,   ///< There was nothing to do.
    Beginning,  ///< From before all time points, with nothing undone.
    Resumed,    ///< After `from`, with nothing undone.
    Rewound,    ///< From `from`, or with none from the beginning.
    Repaired,   ///< Late changes were followed from `from` on, as `repair` tells.
  };
  enum class Outcome { Complete, Paused, Limit, Interrupted };

  struct RuleCost {
    std::string place;  ///< `file:line:column`.
    std::string text;
    double seconds = 0;
    std::uint64_t matches = 0;
    std::uint64_t derived = 0;
    std::uint64_t visited = 0;  ///< The rows that it looked at, whether or not they matched.
  };

  /// What following late changes through the rules did to the stored derived facts.
  struct Repair {
    std::uint64_t added = 0;
    std::uint64_t withdrawn = 0;
    /// Else facts were computed again from `rewound_to` on: all of them, or those of the search.
    bool finished = true;
    std::optional<Value> rewound_to;  ///< None if that is the beginning.
  };

  Start start = Start::UpToDate;
  std::optional<Value> from;
  std::optional<Value> through;  ///< The latest time point computed by this run.
  Outcome outcome = Outcome::Complete;
  /// At a limit: which, the rules to blame and the flag that raises it. With no model: why.
  std::string message;
  std::uint64_t time_points = 0;
  std::uint64_t derived = 0;      ///< Facts, those of candidates that later failed included.
  std::uint64_t models = 0;       ///< UINT64_MAX if there are that many or more.
  std::vector<RuleCost> profile;  ///< If asked for; the most costly first.
  double log10_models = 0;
  std::optional<Repair> repair;
  std::uint64_t withdrawn = 0;  ///< The derived facts that a rewind dropped.
  std::optional<EntityCounts> entities;
  std::uint64_t entities_searched = 0;
  /// The limit stopped only some entities' searches. All the rest is up to date.
  bool only_entities_stopped = false;
  std::optional<ForgetReport> forgotten;  ///< Under RunOptions::keep, if history has moved on.
  std::optional<ErasureReport> erased;    ///< If it has completed an erasure.
};

/// What replacing the program does, or would do.
struct ProgramChange {
  std::vector<std::string> kept;        ///< Derived predicates whose facts still hold.
  std::vector<std::string> recomputed;  ///< Derived predicates that are new or affected.
  std::vector<std::string> dropped;     ///< Derived predicates that are gone.
  std::vector<std::string> migrations;  ///< A sentence for each input that is converted.
  std::vector<std::string> losses;      ///< A sentence for each loss of input data.
  /// A sentence for each place at which the new program reads history that is forgotten.
  std::vector<std::string> history_gaps;
};

struct Status {
  int format = 0;
  std::uint64_t commit = 0;  ///< Grows with every change.
  std::uint64_t disk_bytes = 0;
  std::uint64_t models = 0;  ///< UINT64_MAX if there are that many or more.
  std::uint64_t revised_inputs = 0;
  /// Whether all input is run and all models are found.
  bool complete = false;
  /// No candidate has reached the end of the input, so the unfinished ones stand in as models.
  bool provisional = false;
  std::optional<Value> computed_through;  ///< The first model's last time point.
  std::optional<Value> latest_input;
  std::optional<Value> clock;  ///< Under `horizon latest.`
  std::string stopped;         ///< The error or limit that ended the last run.
  std::string no_model;        ///< If there is none: the `fail` rules, their time and bindings.
  std::vector<std::string> missing_extensions;  ///< Host functions and types that a run needs.
  double log10_models = 0;                      ///< Minus infinity if there is none.
  bool has_choices = false;                     ///< Or revisions, or a `partition by`.
  std::optional<EntityCounts> entities;
  std::uint64_t last_change = 0;        ///< The number of the latest change to a published table.
  std::uint64_t rejects = 0;            ///< How many rows have ever been added to varve_rejects.
  std::optional<Value> history_begins;  ///< If anything is forgotten.
  bool is_erasing = false;              ///< An erasure is not complete until a run has finished.
};

}  // namespace varve
