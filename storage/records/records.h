#pragma once

#include <cstdint>
#include <limits>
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

using BlockId = std::int64_t;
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

/// Why there is no model.
struct Failures {
  struct Example {
    std::size_t rule = 0;
    std::string bindings;
  };

  Moment at = kBeforeAll;         ///< The latest moment at which a `fail` rule closed a candidate.
  std::vector<Example> examples;  ///< One for each rule that did so there.
};

/// How far the bulk has come, and where its facts are.
struct BulkRecord {
  enum class State : std::uint8_t { Open, Exhausted, Failed };

  Moment next = kStaticMoment;  ///< Everything before this is computed.
  State state = State::Open;
  SegmentId segment = kNoId;
  Moment end = kBeforeAll;  ///< All its facts were derived before this.
  std::map<TableId, Extent> extents;
  Failures failures;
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

/// The moments from `from` up to, but not including, `end`.
struct Moments {
  Moment from = kBeforeAll;
  Moment end = kAfterAll;

  auto operator<=>(const Moments&) const = default;
};

/// What an entity's record says of one block of its graph (engine/graph/block.h).
struct BlockRecord {
  enum class Status : std::uint8_t {
    Sound,
    NewSums,  ///< Its paths are right, but more or fewer may lead to them.
    Stale,    ///< It must be computed again.
  };
  /// What its exits are.
  enum class Ending : std::uint8_t {
    Cut,      ///< The states at which the next block begins.
    Input,    ///< The states after the last fact. Further facts extend the block.
    Paused,   ///< Some of those. It has ways that are still untried.
    Stopped,  ///< Likewise, but no path has got through. Its one exit is where the search stood.
  };

  BlockId id = kNoId;
  Moment from = kStaticMoment;
  Moment end = kStaticMoment;
  std::uint64_t bytes = 0;  ///< In the store. With no exit it takes none.
  std::uint32_t exits = 0;
  std::uint32_t depth = 0;  ///< The most moments that one of its paths has computed.
  Status status = Status::Sound;
  Ending ending = Ending::Input;
  bool is_snapshot = false;  ///< Its states can be read without those of the block before.
  bool met_doubt = false;    ///< A candidate met a choice, a revision or a `fail`.
  bool revises = false;      ///< A candidate asked for a revised input.
  /// For each settled predicate that its rules looked back at, the earliest time that mattered.
  std::map<std::uint32_t, Word> reach;
  /// Under `within`: the least cost, beyond its scale, of a candidate that was left untried.
  std::string set_aside;
  std::string scale;  ///< What the sums of its entries were divided by (engine/graph/sums.h).

  /// A byte for each entry and exit (engine/graph/marks.h). Empty while they are not worked out.
  std::string entry_marks;
  std::string exit_marks;
  /// Where the first model enters and leaves it, or -1.
  std::int32_t first_entry = -1;
  std::int32_t first_exit = -1;

  bool is_paused() const { return ending >= Ending::Paused; }
};

/// The loaded input (variant 0), or a revision of it, with the chain of blocks that has its paths.
struct VariantRecord {
  enum class Progress : std::uint8_t { Open, Paused, Finished };

  VariantId base = kNoId;       ///< The one that first asked for it.
  Amendment step;               ///< From the base, so a chain of repairs holds each only once.
  Moment diverges = kAfterAll;  ///< Before this it has the paths of its base.
  /// The variants that its candidates asked for, each with the earliest time at which one did.
  std::map<VariantId, Word> revisions;

  /// Its chain begins with that of `source`, through the first `shared` of that one's own blocks.
  VariantId source = kNoId;
  std::uint64_t shared = 0;
  std::vector<BlockRecord> blocks;

  Progress progress = Progress::Open;
  Moment stopped_at = kAfterAll;  ///< The exit of a block that is Stopped lies before this moment.
  Failures failures;              ///< Of its last block.
  std::uint64_t revised_facts = 0;  ///< How many it differs in from the loaded input.
  std::string price;                ///< The sums of one path that has only its input.

  /// The rest is for `within`.
  bool is_set_aside = false;  ///< It takes too many revisions to get here.
  std::uint64_t beam = 0;     ///< A block tries so many nodes, even if they seem too dear.
  std::string dear_exits;     ///< A byte for each exit of its last block, 1 if that ends no model.
};

/// The directory of one entity's graph.
struct GraphRecord {
  std::map<VariantId, VariantRecord> variants;
  bool is_complete = false;  ///< Every variant is finished, and has its cost.
  /// While it is not complete, it shows no more models than were asked for, or are allowed.
  std::uint64_t wanted = UINT64_MAX;
  bool is_marked_by_cost = false;
  std::vector<Moments> untallied;  ///< Where the overlays may differ from what the marks say.
};

/// A number of models, which may be beyond all integers.
struct ModelCount {
  std::uint64_t saturated = 0;  ///< UINT64_MAX if it is that or more.
  double log10 = -std::numeric_limits<double>::infinity();
};

/// What has come of an entity's search. It is stored before its graph, which few readers need.
struct EntityRecord {
  /// It has been counted in the census. Until then its search has never been put down.
  bool is_counted = false;
  bool is_finished = false;
  /// Its graph has changed since. All else here, and the overlays, tell of the time before that.
  bool is_under_way = false;
  bool met_doubt = false;  ///< Else it is searched only as a precaution, and no user sees that.
  ModelCount models;
  ModelCount cheapest;         ///< How many of them share the least cost.
  bool is_weightless = false;  ///< Under `weigh`, all its models weigh 0.
  bool is_cheapest_weightless = false;
  std::uint64_t revised_inputs = 0;
  std::uint64_t steps = 0;    ///< About how many states it has taken through a moment.
  Moment reach = kBeforeAll;  ///< No path has computed this moment, or a later one.
  /// With no model yet, a candidate stands in for one. This is the moment that it has come to.
  Moment provisional_until = kAfterAll;

  bool is_left_out() const { return !is_finished || models.saturated == 0; }
};

/// Facts of the bulk that a repair has added or withdrawn.
struct LateChange {
  std::uint32_t predicate = 0;
  Word first = 0;
  Word last = 0;

  auto operator<=>(const LateChange&) const = default;
};

/// What is to be done for an entity.
struct DueRecord {
  Moment changed = kAfterAll;  ///< Any fact from this moment on may be new.
  std::vector<LateChange> late;
};

/// A product of counts, from which a factor can be taken out again without a trace.
struct Product {
  std::uint64_t odd = 1;  ///< Its odd part, modulo 2^64.
  std::int64_t twos = 0;
  __int128_t log10 = 0;  ///< In units of 2^-36.

  bool operator==(const Product&) const = default;
};

/// The sums over all entities that have a search.
struct Census {
  std::uint64_t searched = 0;
  std::uint64_t doubtful = 0;
  std::uint64_t impossible = 0;
  std::uint64_t unfinished = 0;
  std::uint64_t revised_inputs = 0;
  std::uint64_t steps = 0;
  std::uint64_t tied = 0;        ///< Those that have several cheapest models.
  std::uint64_t weightless = 0;  ///< Those whose cheapest models, or all, weigh 0.
  Product models;
  Product cheapest;

  bool operator==(const Census&) const = default;
};

/// What the entities' searches have yet to take in.
struct Backlog {
  bool is_open = true;                ///< Else there is nothing, up to where the bulk stands.
  Moment seen_until = kStaticMoment;  ///< The bulk's facts from here on may concern any of them.
  Moment all_from = kAfterAll;        ///< Every search must be rewound to this.
  Moment reached_from = kAfterAll;    ///< Likewise, those that have got beyond this.
  Moment due_from =
      kAfterAll;  ///< The earliest change that a DueRecord has told of since none was due.
  Moment reach = kBeforeAll;     ///< No EntityRecord::reach is greater.
  Moment next_wake = kAfterAll;  ///< No search waits for an earlier time.
  std::vector<LateChange> late;  ///< Of the predicates that all entities may read.
  std::string limits;  ///< Those at which the unfinished searches stopped. Empty if it was time.
};

struct StateRecord {
  std::int64_t next_id = 1;   ///< For segments and blocks.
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
  std::uint64_t tables_fingerprint = 0;  ///< For all that is derived.
  std::uint64_t search_fingerprint = 0;  ///< For the states and the untried ways.
  /// The derived facts were dropped for another compiler's sake, and no run has ended since.
  bool is_recomputing = false;
  bool is_program_untried = false;  ///< It has been replaced, and no run has finished since.
  /// The inputs whose changes from that moment on are to be undone, unless a run finishes on them.
  std::set<TableId> tentative;
  Moment tentative_from = kAfterAll;
  bool is_erasing = false;  ///< There is an ErasureRecord.
};

/// What is told to others: the changes of the published tables, and the rejected rows.
struct FeedRecord {
  struct Table {
    std::string name;  ///< Such as `certain.cause`.
    std::int64_t id = 0;
    bool is_timed = false;
    std::vector<std::string> columns;     ///< Those that its recorded facts have.
    Moment unrecorded_from = kBeforeAll;  ///< Any fact from here on may differ from the record.
    /// The entities with facts that have left only because their searches are unfinished, each with
    /// the earliest of those.
    std::map<std::string, Moment> suspended;
    bool has_subscriber = false;  ///< It is then published whatever the program says.
    std::uint64_t delivered = 0;  ///< The subscriber is known to have its changes up to this one.
  };

  std::vector<Table> tables;  ///< Also those that are no longer published.
  std::int64_t next_table = 0;
  std::uint64_t first_change = 1;  ///< The earlier ones are forgotten.
  std::uint64_t last_change = 0;
  std::uint64_t last_reject = 0;
};

/// How far history is forgotten. What is stored from before that time cannot be computed again.
struct HistoryRecord {
  /// A timed predicate that the bulk derives.
  struct Table {
    TableId id = 0;
    std::string columns;  ///< The signatures of their types.
    Word lead = 0;        ///< If it is scheduled, its rows up to so long after `begins` stay too.
  };

  Word begins = kMinTime;   ///< Nothing earlier is shown, loaded or derived.
  Word thinned = kMinTime;  ///< Before this, the tables have lost all that they are to lose.
  /// Where a search begins that has no EntityPastRecord, and where the overlays do.
  Word searches_begin = kMinTime;
  std::set<std::uint64_t> totals;  ///< The atoms that have any (engine/eval/totals.h).

  /// Where the derived facts from before `begins` lie, for a compiler that knows no other record.
  SegmentId segment = kNoId;
  std::map<std::string, Table> tables;

  bool is_whole() const { return begins == kMinTime; }
  /// The first moment from `moment` on that can be computed.
  Moment resumes_at(Moment moment) const {
    return moment < kMinTime ? moment : std::max<Moment>(moment, begins);
  }
};

/// All that an entity's search needs of its forgotten paths (engine/search/entity_past.h).
struct EntityPastRecord {
  /// Stands for all the paths that end in one state.
  struct Way {
    std::string state;  ///< As its difference from the way before.
    std::string price;  ///< Empty if it costs nothing and weighs 1.

    bool operator==(const Way&) const = default;
  };

  Word until = kMinTime;  ///< Its search begins here. The entity's facts from then on are all kept.
  bool met_doubt = false;
  std::vector<Way> ways;  ///< None if it has no model.
};

/// An erasure that is under way. Whoever runs next goes on with it.
struct ErasureRecord {
  enum class Stage : std::uint8_t {
    Retracted,  ///< The rows have left the input.
    Dropped,    ///< All that is derived is being computed again.
    Purged,     ///< No entry has the values any more, but the files may.
  };
  /// The rows of an input that have certain values in some slots, wherever copies of those lie.
  struct Subject {
    std::string predicate;
    std::vector<std::uint32_t> slots;
    std::set<std::string> values;  ///< Their encodings, end to end.
    std::set<std::string> rows;    ///< Those that are retracted from forgotten history, encoded.
  };

  Stage stage = Stage::Retracted;
  std::uint64_t first_change = 0;  ///< The record's next number when it began.
  std::vector<Subject> subjects;
  std::set<std::string> texts;  ///< Of the rows. Once they are dropped, those that no input has.
  std::vector<std::string> warnings;
};

struct RejectRecord {
  Word received = 0;      ///< In microseconds since 1970.
  Word clock = kMinTime;  ///< The time of the latest input then.
  std::string predicate;
  std::string file;
  std::uint64_t line = 0;  ///< 0 if it has none.
  std::string reason;
  std::string row;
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
