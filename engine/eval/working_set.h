#pragma once

#include <deque>
#include <functional>
#include <map>
#include <mutex>
#include <vector>

#include "engine/eval/arrangements.h"
#include "engine/eval/fact_cache.h"
#include "engine/eval/relation.h"
#include "engine/eval/totals.h"
#include "engine/eval/windows.h"
#include "engine/state/layout.h"
#include "storage/table/fact_source.h"

namespace varve {

class RowSet;

/// What evaluation writes while it reads facts. Machines that run at once have a lane each.
struct Lane {
  Lane(Pool& pool, std::size_t cache_share, const SavedWindows& saved, std::size_t predicates)
      : cache(pool, cache_share), windows(saved), seeks(predicates) {}

  /// The working set's own, by number, unless this is the lane of a RecursionShard.
  std::vector<Relation*> relations;
  std::vector<KeyIndex*> indexes;
  bool is_shard = false;

  FactCache cache;
  Windows windows;
  Arrangements arrangements;
  TotalsCache totals;
  std::vector<std::uint64_t> seeks;  ///< In the store, for each predicate.
  /// Its way into the store, since a view serves one thread. The first lane needs none.
  std::optional<StoreView> view;

  /// The witnesses of one shape in a small state, the last first. A moment's search may read them
  /// for each of its decisions, and a list is faster than the tree.
  const RowShape* listed_shape = nullptr;
  std::vector<const Word*> listed_witnesses;

  /// What a search learns of its lookups. It resets these as it needs them.
  bool has_read_state = false;
  std::vector<Word> reach;  ///< For each predicate, the earliest time that one has depended on.
  /// The results of running aggregates, by window, key and times. All candidates share them.
  absl::flat_hash_map<std::string, std::optional<Word>> results;
};

/// The facts that are in memory: everything from the moment `origin` on, and a cache
/// of what is stored before it.
///
/// Resuming in a new process, switching to another input and running out of memory are one and the
/// same operation, reset(): start empty at some moment, and read the past only as rules ask for it.
class WorkingSet {
  Pool own_pool_;

 public:
  /// Where a predicate's stored facts lie. One thread calls it at a time.
  using Stored = std::function<FactSource(PredicateId)>;

  /// `threads` may work on it at once.
  WorkingSet(const Layout& layout, Stored stored, std::size_t budget, std::size_t windows,
             std::size_t threads = 1, Pool* shared_pool = nullptr);

  /// Adds the indexes that are not there yet, which must be at the end of `specs`.
  void add_indexes(const std::vector<IndexSpec>& specs, std::size_t shards = 1);
  Lane& add_lane();
  /// Makes room for so many in all.
  void add_windows(std::size_t count);
  /// Must come between a write to the store and any further lookup.
  void drop_views();

  /// The store must have all of the path's facts before `origin`. Words stay valid. `goes_on` says
  /// that those before the last origin are still the same.
  void reset(Moment origin, bool goes_on);
  /// Empties the pool. A reset must follow.
  void clear_pool();
  /// Drops a predicate's rows from memory. The caller says what is on disk then.
  void empty_relation(PredicateId predicate);
  void forget_windows_from(Moment moment);
  /// The store has the predicate's facts before `end`, so memory may let go of them.
  void allow_trimming(PredicateId predicate, Moment end);
  /// Makes all rows of these predicates visible, and takes them into their timelines.
  void reveal(std::span<const PredicateId> predicates, ThreadPool& threads);
  /// Builds the key filters that would pay, and extends them over all that is on disk.
  void tend_filters(ThreadPool& threads);

  Moment origin() const { return origin_; }
  const Layout& layout() const { return layout_; }
  const CheckedProgram& program() const { return layout_.program(); }
  FactSource stored_facts(PredicateId predicate) const { return stored_(predicate); }
  /// The same for any thread.
  FactSource stored_facts(PredicateId predicate, Lane& lane);
  /// How often lookups have sought in the store, since the last reset or recall.
  std::uint64_t seeks(PredicateId predicate) const;
  /// Those whose lookups have discarded so much of a shared stored index that one of their own
  /// pays.
  std::vector<IndexSpec> badly_shared_indexes() const;
  std::size_t cache_memory() const;
  std::size_t memory() const;

  std::string entity;                           ///< Whose search it is, if anyone's.
  const RowSet* witnesses = nullptr;            ///< Of the candidate that a search is computing.
  std::shared_ptr<const PastReads> past_reads;  ///< As totalled_reads() gives them.
  Pool& pool;
  std::vector<Relation> relations;
  std::deque<LookupIndex> indexes;
  SavedWindows saved_windows;
  std::deque<Lane> lanes;  ///< The first is the calling thread's.

 private:
  void load_constants(LookupIndex& index);

  const Table* stored_table(const IndexSpec& spec);

  const Layout& layout_;
  Stored stored_;
  std::size_t budget_;
  std::size_t threads_;
  Moment origin_ = kAfterAll;
  std::map<const Table*, KeyFilter> filters_;
  std::deque<Table> prefixes_;  // Static primary tables, as indexes of their leading columns.
  std::mutex stored_mutex_;     // Patches are made when they are first asked for.
};

}  // namespace varve
