#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>

#include "varve/extensions.h"

namespace varve {

struct Progress {
  enum class Stage { Waiting, Reading, Storing, Reasoning, Verifying, Copying, Forgetting };

  Stage stage = Stage::Reading;
  std::string detail;       ///< The file, or the time reached and the models found.
  std::uint64_t done = 0;   ///< Bytes while Reading or Copying, else facts.
  std::uint64_t total = 0;  ///< 0 if unknown.
};

/// The callbacks run on the thread that made the call, many times a second.
struct Options {
  std::size_t memory = std::size_t{1} << 30;  ///< The budget, in bytes.
  std::size_t threads = 0;                    ///< 0 is one for each core.
  bool wait = false;                          ///< For another writer, instead of throwing Busy.
  Extensions extensions;
  std::function<void(const Progress&)> progress;
  /// Return true to stop at the next safe point. A run then reports Outcome::Interrupted and keeps
  /// its work; any other call throws Error::Kind::Interrupted and changes nothing.
  std::function<bool()> cancelled;
  /// A query that needs to list more models of one entity is refused.
  std::uint64_t max_listed = 100'000;
  /// Database::follow is about to be called. Other writers then wait for their turn already while
  /// the database opens, instead of throwing Busy.
  bool will_follow = false;
};

struct ProgramChangeOptions {
  bool dry_run = false;
  bool drop_inputs = false;      ///< Allow the losses, instead of refusing.
  bool partial_history = false;  ///< Likewise, let it read a history that is partly forgotten.
};

/// Exactly one of `before` and `keep` must be given.
struct ForgetOptions {
  std::optional<Value> before;  ///< An int or a Timestamp.
  /// An int or a Duration. It counts back from the clock of `horizon latest.`, or else from the
  /// latest input, and never from a time that is still to come.
  std::optional<Value> keep;
  bool dry_run = false;
};

struct RunOptions {
  std::optional<Value> until;           ///< Compute through this time: an int or a Timestamp.
  std::optional<std::uint64_t> models;  ///< Stop once there are this many, in each entity.
  bool profile = false;

  /// Limits, at which a run stops and keeps its work. Steps and facts count only where there may
  /// be no end: in a recursion that computes new values, and in time points past the last input.
  std::uint64_t max_models = 100'000;    ///< States at one moment, and revised inputs.
  std::uint64_t max_steps = 5'000'000;   ///< Rounds of one such recursion, or such time points.
  std::uint64_t max_facts = 30'000'000;  ///< Derived by either.
  /// With none, only a computation that may never end is timed, and gets 40 seconds.
  std::optional<std::chrono::milliseconds> timeout;

  /// Moves the clock of `horizon latest.` to the present, less this allowance for rows that are on
  /// their way. Following then also runs while the files are silent.
  std::optional<std::chrono::milliseconds> wall_clock;
  /// After a run that has come to the end, forgets what lies further back, as ForgetOptions::keep.
  std::optional<Value> keep;
};

}  // namespace varve
