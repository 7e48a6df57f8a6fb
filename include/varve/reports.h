#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "varve/value.h"

namespace varve {

/// What a load, an insertion or a retraction did.
struct ChangeReport {
  struct Predicate {
    std::string name;
    std::uint64_t read = 0;        ///< Rows, without the skipped ones.
    std::uint64_t changed = 0;     ///< New, or removed. The rest were repeats, or were not there.
    std::uint64_t skipped = 0;     ///< Bad rows that were left out on request.
    std::uint64_t in_program = 0;  ///< Not retracted, since the program states them.
    std::uint64_t of_others = 0;   ///< Passed over in a file of facts, being of other predicates.
  };

  std::vector<Predicate> predicates;
};

/// What a retraction would do.
struct RetractionPreview {
  ChangeReport report;
  std::vector<Fact> sample;  ///< The earliest facts that would go, of each predicate in turn.
};

struct RunReport {
  enum class Start {
    UpToDate,   ///< There was nothing to do.
    Beginning,  ///< From before all time points, with nothing undone.
    Resumed,    ///< After `from`, with nothing undone.
    Rewound,    ///< From `from`, or with none from the beginning.
  };
  enum class Outcome { Complete, Paused, Limit, Interrupted };

  struct RuleCost {
    std::string place;  ///< `file:line:column`.
    std::string text;
    double seconds = 0;
    std::uint64_t matches = 0;
    std::uint64_t derived = 0;
  };

  Start start = Start::UpToDate;
  std::optional<Value> from;
  std::optional<Value> through;  ///< The latest time point computed by this run.
  Outcome outcome = Outcome::Complete;
  /// At a limit: which, the rules to blame and the flag that raises it. With no model: why.
  std::string message;
  std::uint64_t time_points = 0;
  std::uint64_t derived = 0;  ///< Facts, those of candidates that later failed included.
  std::uint64_t models = 0;
  std::vector<RuleCost> profile;  ///< If asked for; the most costly first.
};

/// What replacing the program does, or would do.
struct ProgramChange {
  std::vector<std::string> kept;        ///< Derived predicates whose facts still hold.
  std::vector<std::string> recomputed;  ///< Derived predicates that are new or affected.
  std::vector<std::string> dropped;     ///< Derived predicates that are gone.
  std::vector<std::string> migrations;  ///< A sentence for each input that is converted.
  std::vector<std::string> losses;      ///< A sentence for each loss of input data.
};

struct Status {
  int format = 0;
  std::uint64_t commit = 0;  ///< Grows with every change.
  std::uint64_t disk_bytes = 0;
  std::uint64_t models = 0;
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
};

}  // namespace varve
