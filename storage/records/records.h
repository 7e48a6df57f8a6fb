#pragma once

#include <cstdint>
#include <map>
#include <ranges>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "storage/records/moment.h"
#include "storage/table/extent.h"

/// Everything that a database stores besides facts. records.cc says how to add a field.
namespace varve {

using PathId = std::int64_t;
using VariantId = std::int64_t;
inline constexpr std::int64_t kNoId = -1;

struct CatalogRecord {
  struct Source {
    std::string name;
    std::string text;
    std::map<std::string, std::size_t> includes;
  };
  struct Index {
    TableId table = 0;  ///< The predicate's own, if that is sorted by the key already.
    std::vector<std::uint32_t> key;
    std::string name;
    bool by_user = false;
    std::vector<std::uint32_t> omitted;  ///< Slots.
  };
  struct Tables {
    TableId table = 0;
    std::vector<Index> indexes;
  };
  struct HostItem {
    std::string name;
    int version = 0;
    std::vector<std::string> signature;  ///< A function's result, then its parameters.
  };

  std::vector<Source> sources;
  std::map<std::string, Tables> predicates;
  TableId next_table = 1;  ///< Table 0 holds the waiting facts.
  std::vector<HostItem> host_functions;
  std::vector<HostItem> host_types;
  std::map<std::string, std::string> host_results;
};

/// Derived facts from the moment `from` on. Those before are the parent's.
struct SegmentRecord {
  SegmentId parent = kNoId;
  Moment from = kBeforeAll;
  Moment end = kBeforeAll;  ///< All its facts were derived before this.
  PathId owner = kNoId;     ///< The path that adds to it.
  std::map<TableId, Extent> extents;
};

/// Which way a candidate went where it could go two.
enum class Decision : std::uint8_t {
  FirstOfOpen,  ///< The first way, and nobody has tried the second.
  First,
  Second,
};

/// The decisions of one time point, of which at least one is still open.
struct Split {
  Moment at = 0;
  std::vector<Decision> decisions;
};

/// Candidates that parted from a path at `split` and all failed, the last at `failed`.
struct DeadEnd {
  Moment split = 0;
  Moment failed = 0;
};

/// One candidate model.
struct PathRecord {
  enum class State : std::uint8_t { Open, Exhausted, Failed };

  VariantId variant = 0;
  PathId parent = kNoId;
  Moment from = kBeforeAll;     ///< It has its parent's facts before this.
  Moment next = kStaticMoment;  ///< Everything before this is computed.
  State state = State::Open;
  std::int64_t rank = 0;         ///< Orders the models as they were found. 0 until it is one.
  std::vector<Decision> script;  ///< How its time point at `next` must begin.
  std::vector<Split> splits;     ///< Ascending.
  std::vector<DeadEnd> dead_ends;
  /// Under `minimize`, the encodings of its cost's items. Empty until the search is finished.
  std::string cost;
};

/// A fact, as the primary table of its predicate and its encoded row.
using StoredFact = std::pair<TableId, std::string>;

inline auto facts_in(const std::set<StoredFact>& facts, TableId table) {
  return std::ranges::subrange(facts.lower_bound({table, ""}), facts.lower_bound({table + 1, ""}));
}

/// What sets one input apart from another. Only real changes are in it, so equal inputs have equal
/// amendments.
struct Amendment {
  std::set<StoredFact> added;
  std::set<StoredFact> removed;

  /// Joins a step of the same chain, whether it came before or after. Opposite changes cancel.
  void operator+=(const Amendment& step);
  bool operator==(const Amendment&) const = default;
};

/// The loaded input (variant 0), or a revision of it.
struct VariantRecord {
  struct Failure {
    std::size_t rule = 0;
    std::string bindings;
  };

  VariantId base = kNoId;  ///< An earlier one.
  Amendment step;          ///< From the base, so a chain of repairs holds each only once.
  /// The variants that its candidates asked for, each with the earliest time at which one did.
  std::map<VariantId, Word> revisions;
  /// The latest moment at which a `fail` rule closed one of its candidates, and the rules that did.
  Moment failed_at = kBeforeAll;
  std::vector<Failure> failures;
};

/// The records of one search: a tree of paths for each variant, and the segments of their facts.
struct ForestRecord {
  std::map<SegmentId, SegmentRecord> segments;
  std::map<PathId, PathRecord> paths;
  std::map<VariantId, VariantRecord> variants;
  /// When a candidate of the loaded input first met a choice, a revision or a `fail`.
  Moment first_doubt = kAfterAll;
};

/// What has come of an entity's search. It is stored before its forest, which few readers need.
struct EntityRecord {
  /// It has been counted in the census. Until then its search has never been put down.
  bool is_counted = false;
  bool is_finished = false;
  bool met_doubt = false;  ///< Else it is searched only as a precaution, and no user sees that.
  std::uint64_t models = 0;
  std::uint64_t cheapest = 0;  ///< How many of them share the least cost.
  std::uint64_t revised_inputs = 0;
  Moment agreed = kBeforeAll;  ///< Its models all have the same facts before this.
  Moment reach = kBeforeAll;   ///< No path has computed this moment, or a later one.

  bool is_left_out() const { return !is_finished || models == 0; }
};

/// What is to be done for an entity.
struct DueRecord {
  Moment changed = kAfterAll;  ///< Its search must be rewound to this.
  Moment stale = kAfterAll;    ///< Its overlays are out of date from this on.
};

/// The sums over all entities that have a search.
struct Census {
  std::uint64_t searched = 0;
  std::uint64_t doubtful = 0;
  std::uint64_t impossible = 0;
  std::uint64_t unfinished = 0;
  std::uint64_t revised_inputs = 0;
  /// For each number above 1, how many entities have so many models, and so many cheapest ones.
  std::map<std::uint64_t, std::uint64_t> models;
  std::map<std::uint64_t, std::uint64_t> cheapest;

  bool operator==(const Census&) const = default;
};

/// What the entities' searches have yet to take in.
struct Backlog {
  bool is_open = true;                ///< Else there is nothing, up to where the bulk stands.
  Moment seen_until = kStaticMoment;  ///< The bulk's facts from here on may concern any of them.
  Moment all_from = kAfterAll;        ///< Every search must be rewound to this.
  Moment reached_from = kAfterAll;    ///< Likewise, those that have got beyond this.
  Moment due_from = kAfterAll;        ///< The least DueRecord::changed since none was due.
  Moment reach = kBeforeAll;          ///< No EntityRecord::reach is greater.
  Moment next_wake = kAfterAll;       ///< No search waits for an earlier time.
  std::string limits;  ///< Those at which the unfinished searches stopped. Empty if it was time.
};

struct StateRecord {
  std::int64_t next_id = 1;   ///< For segments, paths and variants.
  Moment until = kBeforeAll;  ///< The greatest `--until` since the clock was last set.
  std::map<TableId, Extent> inputs;
  /// The earliest moment that a change of input or program undid, until a run reports it.
  Moment rewound_to = kAfterAll;
  /// After a change of program: the derived predicates whose facts before `kept_until` still
  /// hold, and are read like inputs while the others catch up.
  std::set<TableId> kept;
  Moment kept_until = kBeforeAll;
  std::string stopped;  ///< The error or limit that ended the last run.
  /// The earliest moment that the changes under keys::kRepair may affect.
  Moment repair_from = kAfterAll;
  std::uint64_t withdrawn = 0;  ///< Derived facts that rewinds dropped, until a run reports it.
  Census census;
  Backlog backlog;
  std::map<SegmentId, std::map<TableId, Extent>> overlays;

  /// What the compiler made of the program when these were written (engine/state/fingerprint.h).
  std::uint64_t tables_fingerprint = 0;   ///< For all that is derived.
  std::uint64_t scripts_fingerprint = 0;  ///< For the untried ways.
};

/// As a Boost.Serialization archive: the catalog and the state, of which there is one each.
template <typename Record>
std::string serialize_record(const Record& record);

/// Throws Error::Kind::Database if the bytes are not such a record.
template <typename Record>
Record parse_record(std::string_view bytes);

/// In the encodings of encoding.h, for the records of which there may be millions.
template <typename Record>
std::string pack_record(const Record& record);
/// Reads the one at the front of `in`. `rest`, if given, is set to what follows it.
template <typename Record>
Record unpack_record(std::string_view in, std::string_view* rest = nullptr);

}  // namespace varve
