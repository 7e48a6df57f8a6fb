#pragma once

#include <absl/functional/function_ref.h>

#include <functional>
#include <map>
#include <memory>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "engine/state/division.h"
#include "engine/state/layout.h"
#include "storage/records/record_map.h"
#include "storage/records/records.h"
#include "storage/table/scan.h"

namespace varve {

class Ledger;

/// Some moments of a segment, all of which the same paths see.
struct Share {
  SegmentId segment = kNoId;
  Moment from = kBeforeAll;
  Moment end = kAfterAll;
  std::uint64_t models = 0;  ///< The sum of those paths' weights.
};

/// The paths of the bulk or of one search, in memory, and through them the way to their facts.
class Forest {
 public:
  enum class Kind : std::uint8_t { Bulk, Search };
  /// The entity's own facts of a predicate that its search reads, from wherever they are at hand.
  using OwnFacts = std::function<FactSource(PredicateId)>;

  /// `store` is the ledger's, or a view of that for another thread. Both must outlive it.
  Forest(Kind kind, const Ledger& ledger, const StoreView& store)
      : kind_(kind), ledger_(ledger), store_(store) {}
  Forest(const Forest&) = delete;

  /// An empty record stands for a forest that has only the loaded input, and no path yet.
  void adopt(ForestRecord record);
  void set_entity(std::string key, OwnFacts own_facts = {});
  const ForestRecord& record() const { return record_; }

  Kind kind() const { return kind_; }
  const std::string& entity() const { return entity_; }
  const Ledger& ledger() const { return ledger_; }
  const StoreView& store() const { return store_; }
  const Layout& layout() const;
  const CheckedProgram& program() const { return layout().program(); }
  bool has_indexes() const { return !is_keyed_search(program()); }

  /// A predicate's facts in a path: all of its variant's input, and what it has derived so far.
  FactSource facts(PathId path, PredicateId predicate) const;
  /// An input predicate's facts in a variant, with those written in the program.
  FactSource input_facts(VariantId variant, PredicateId predicate) const;
  /// A derived predicate's facts before `end`, in a segment and its ancestors.
  FactSource derived_facts(SegmentId tip, Moment end, PredicateId predicate) const;
  /// The derived facts of many paths at once, each of which has a weight. A path sees each moment
  /// through one share, so a fact's weight is the sum over the shares that have it.
  std::vector<Share> shares(std::span<const std::pair<PathId, std::uint64_t>> weights) const;
  FactSource derived_facts(const Share& share, PredicateId predicate) const;
  /// What sets a variant apart from the loaded input.
  Amendment amendment(VariantId variant) const;
  Amendment amendment_of(PathId path) const { return amendment(paths[path].variant); }

  /// Lets `edit` change what a segment holds of the predicate with that primary table.
  void edit_extent(SegmentId segment, TableId primary, absl::FunctionRef<void(Extent&)> edit);
  SegmentId segment_of(PathId path) const;
  void set_owner(SegmentId segment, PathId path);
  /// Those that stay keep their inputs.
  void erase_variants(const std::set<VariantId>& gone);
  void set_first_doubt(Moment moment) { record_.first_doubt = moment; }

 private:
  ForestRecord record_;

 public:
  RecordMap<SegmentRecord> segments{record_.segments};
  RecordMap<PathRecord> paths{record_.paths};
  RecordMap<VariantRecord> variants{record_.variants};

 private:
  void add_slice(const Share& share, PredicateId predicate, FactSource& source) const;
  std::shared_ptr<const Patch> patch(VariantId variant, PredicateId predicate,
                                     const std::shared_ptr<const Patch>& unrevised) const;

  Kind kind_;
  const Ledger& ledger_;
  const StoreView& store_;
  std::string entity_;
  OwnFacts own_facts_;
  std::map<PathId, SegmentId> tips_;
  mutable std::map<std::pair<VariantId, PredicateId>, std::shared_ptr<Patch>> patches_;
};

/// An extent exists only while it has rows.
void edit_extent_in(std::map<TableId, Extent>& extents, TableId primary,
                    absl::FunctionRef<void(Extent&)> edit);

}  // namespace varve
