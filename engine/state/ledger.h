#pragma once

#include <absl/functional/function_ref.h>

#include <map>
#include <memory>
#include <vector>

#include "engine/state/layout.h"
#include "storage/records/record_map.h"
#include "storage/table/scan.h"

namespace varve {

/// A database's records, in memory, and through them the way to its facts. Its size follows the
/// program and the number of models, not the history.
class Ledger {
 public:
  /// `store` must outlive the ledger. Host functions and types that the catalog names but
  /// `extensions` lacks can be checked against and not called.
  Ledger(const StoreView& store, const FunctionTable& functions, const Extensions& extensions);
  /// For an empty store. It has no path yet.
  Ledger(const StoreView& store, std::shared_ptr<const CheckedProgram> program);

  const StoreView& store() const { return *store_; }
  const Layout& layout() const { return *layout_; }
  const CheckedProgram& program() const { return layout_->program(); }
  const CatalogRecord& catalog() const { return catalog_; }
  const std::vector<std::string>& missing_extensions() const { return missing_; }
  void set_catalog(CatalogRecord catalog, std::shared_ptr<const CheckedProgram> program);

  /// A predicate's facts in a path: all of its variant's input, and what it has derived so far.
  FactSource facts(PathId path, PredicateId predicate) const;
  /// An input predicate's facts in a variant, with those written in the program.
  FactSource input_facts(VariantId variant, PredicateId predicate) const;
  /// A derived predicate's facts before `end`, in a segment and its ancestors.
  FactSource derived_facts(SegmentId tip, Moment end, PredicateId predicate) const;

  /// What sets a variant apart from the loaded input.
  Amendment amendment(VariantId variant) const;
  Amendment amendment_of(PathId path) const { return amendment(paths[path].variant); }

  /// Of a segment that has facts of the predicate.
  const Extent& extent(SegmentId segment, PredicateId predicate) const;
  /// Lets `edit` change what a segment holds of the predicate with that primary table. An extent
  /// exists only while it has rows.
  void edit_extent(SegmentId segment, TableId primary, absl::FunctionRef<void(Extent&)> edit);
  /// An upper bound, at no cost.
  std::uint64_t estimate_count(const FactSource& facts, PredicateId predicate) const;

  SegmentId segment_of(PathId path) const;
  void set_owner(SegmentId segment, PathId path);
  /// Those that stay keep their inputs.
  void erase_variants(const std::set<VariantId>& gone);

  /// Of the loaded facts and those written in the program.
  std::optional<Word> latest_input() const;
  /// The last moment that a run may compute: the clock under `horizon latest.`, else the last time.
  Moment horizon() const;

  /// Puts what has changed into the store's open commit.
  void save(Store& store);

  StateRecord state;
  RecordMap<SegmentRecord> segments;
  RecordMap<PathRecord> paths;
  RecordMap<VariantRecord> variants;

 private:
  std::shared_ptr<const Patch> patch(VariantId variant, PredicateId predicate) const;

  const StoreView* store_;
  CatalogRecord catalog_;
  bool catalog_changed_ = false;
  std::string saved_state_;
  std::vector<std::string> missing_;
  std::unique_ptr<Layout> layout_;
  std::map<PathId, SegmentId> tips_;
  mutable std::map<std::pair<VariantId, PredicateId>, std::shared_ptr<Patch>> patches_;
};

}  // namespace varve
