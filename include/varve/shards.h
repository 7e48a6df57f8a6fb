#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "varve/arrow_abi.h"
#include "varve/error.h"
#include "varve/input.h"
#include "varve/program.h"

/// Dividing a log between databases by the key of `partition by`. Each *shard* gets the keyed facts
/// of its own entities, and all facts that have no key. Moving the rows is the caller's business.
namespace varve {

/// Names the hash of keys. Whoever stores shards should store it too.
inline constexpr std::string_view kShardHash = "fnv1a-splitmix-1";

class Sharding {
 public:
  /// Proves that the shards together derive what one database would, provided that under
  /// `horizon latest.` Database::set_clock gives all the same time. Else it throws
  /// Error::Kind::Program, with each rule that crosses entities.
  /// Rows from before `history_begins` are bad rows, as they are for a shard that has forgotten.
  Sharding(Program program, std::size_t shards, std::optional<Value> history_begins = {});

  /// The predicates whose facts are divided. Every shard has all facts of the others.
  std::vector<std::string> keyed() const;
  /// Counted from 0.
  std::size_t shard_of(const std::vector<Value>& key) const;
  /// The later of the times that `until` and `wall_clock` give. The shards' clock is the latest of
  /// all such times so far, and of their inputs.
  std::optional<Value> clock_asked_by(const RunOptions& options) const;

  struct Totals {
    std::uint64_t read = 0;
    std::uint64_t skipped = 0;
    /// The sum of the rows' hashes, so it depends on neither their order nor their format.
    std::uint64_t checksum = 0;
    std::vector<std::string> warnings;  ///< As in a ChangeReport.
    std::uint64_t merged = 0;           ///< Of those read, the repeats that were not delivered.
  };
  /// Takes a record batch of a shard's rows, which loads back as the same facts. It may take over
  /// the two structs.
  using Deliver = std::function<void(std::size_t shard, ArrowSchema*, ArrowArray*)>;
  /// Reads an input as a load would. Rows that have no key are delivered once, as shard 0's. Load
  /// the batches with `repeats` as `merge`, since several files may have delivered the same fact.
  Totals split(const Input& input, const Deliver& deliver, const Options& options = {}) const;

  /// Whether all rows of a file must be seen together, to number or to refuse those that repeat.
  bool compares_rows(const Input& input) const;
  /// For a part of such a file. It delivers the rows as they are, and equal ones to the same shard.
  /// What all the parts have delivered to a shard must then go through split() as one table.
  Totals split_part(const Input& input, const Deliver& deliver, const Options& options = {}) const;

 private:
  Program program_;
  std::size_t shards_;
  std::optional<Value> history_begins_;
};

}  // namespace varve
