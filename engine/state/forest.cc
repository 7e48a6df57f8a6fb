#include "engine/state/forest.h"

#include <absl/container/btree_map.h>

#include <algorithm>
#include <ranges>
#include <utility>

#include "engine/state/ledger.h"
#include "storage/base/assert.h"

namespace varve {

void Forest::adopt(ForestRecord record) {
  segments.assign(std::move(record.segments));
  paths.assign(std::move(record.paths));
  variants.assign(std::move(record.variants));
  record_.first_doubt = record.first_doubt;
  if (variants.all().empty()) variants.put(0, {});
  patches_.clear();
  tips_.clear();
  for (const auto& [id, segment] : segments.all()) {
    if (segment.owner != kNoId) tips_[segment.owner] = id;
  }
}

void Forest::set_entity(std::string key, OwnFacts own_facts) {
  VARVE_ASSERT(kind_ == Kind::Search);
  entity_ = std::move(key);
  own_facts_ = std::move(own_facts);
}

const Layout& Forest::layout() const {
  return kind_ == Kind::Bulk ? ledger_.bulk_layout() : ledger_.search_layout();
}

FactSource Forest::facts(PathId path, PredicateId predicate) const {
  if (program().predicates[predicate].input) return input_facts(paths[path].variant, predicate);
  return derived_facts(segment_of(path), paths[path].next, predicate);
}

FactSource Forest::input_facts(VariantId variant, PredicateId predicate) const {
  const Predicate& input = program().predicates[predicate];
  const bool is_own = kind_ == Kind::Search && !input.shared && !input.entity.empty();
  FactSource source = !is_own ? ledger_.bulk_facts(predicate)
                      : own_facts_
                          ? own_facts_(predicate)
                          : ledger_.narrowed(ledger_.bulk_facts(predicate), predicate, entity_);
  source.store = &store_;
  if (variant != 0 && input.uncertain) source.patch = patch(variant, predicate, source.patch);
  return source;
}

void Forest::add_slice(const Share& share, PredicateId predicate, FactSource& source) const {
  const Table& primary = layout().primary(predicate);
  if (!has_indexes()) source.sole_table = &primary;
  const SegmentRecord& segment = segments[share.segment];
  const auto extent = segment.extents.find(primary.id);
  if (extent == segment.extents.end()) return;
  TimeRange times = times_between(std::max(share.from, segment.from), share.end);
  if (const Moment at = layout().static_moment(predicate); at != kAfterAll)
    times = share.from <= at && at < share.end ? TimeRange{} : kNoTime;
  times.last = std::min(times.last, extent->second.last);
  if (!times.empty()) source.slices.push_back({share.segment, times, &extent->second});
}

FactSource Forest::derived_facts(SegmentId tip, Moment end, PredicateId predicate) const {
  FactSource source{&store_};
  for (SegmentId id = tip; id != kNoId;) {
    add_slice({.segment = id, .end = end}, predicate, source);
    const SegmentRecord& segment = segments[id];
    end = std::min(end, segment.from);
    id = segment.parent;
  }
  std::ranges::reverse(source.slices);
  return source;
}

FactSource Forest::derived_facts(const Share& share, PredicateId predicate) const {
  FactSource source{&store_};
  add_slice(share, predicate, source);
  return source;
}

std::vector<Share> Forest::shares(std::span<const std::pair<PathId, std::uint64_t>> weights) const {
  // The weight that sees each segment up to each moment. A segment is younger than its parent, so
  // in this order all that see it are known by the time it is reached.
  absl::btree_map<std::pair<SegmentId, Moment>, std::uint64_t> views;
  for (const auto& [path, weight] : weights) views[{segment_of(path), paths[path].next}] += weight;
  std::vector<Share> shares;
  while (!views.empty()) {
    const auto [view, weight] = *views.rbegin();
    const auto [id, end] = view;
    views.erase(std::prev(views.end()));
    const bool goes_on = !shares.empty() && shares.back().segment == id;
    if (goes_on) shares.back().from = end;
    shares.push_back({id, kBeforeAll, end, weight + (goes_on ? shares.back().models : 0)});
    const SegmentRecord& segment = segments[id];
    VARVE_ASSERT(segment.parent < id);
    if (segment.parent != kNoId) views[{segment.parent, std::min(end, segment.from)}] += weight;
  }
  std::ranges::reverse(shares);  // Into the order of the store.
  return shares;
}

Amendment Forest::amendment(VariantId variant) const {
  Amendment whole;
  for (; variant != 0; variant = variants[variant].base) whole += variants[variant].step;
  return whole;
}

std::shared_ptr<const Patch> Forest::patch(VariantId variant, PredicateId predicate,
                                           const std::shared_ptr<const Patch>& unrevised) const {
  std::vector<VariantId> chain;
  VariantId from = variant;
  for (; from != 0 && !patches_.contains({from, predicate}); from = variants[from].base) {
    chain.push_back(from);
  }
  if (chain.empty()) return patches_.at({variant, predicate});

  // The search moves on from a revised input to its revisions, so its patch moves on with it.
  std::shared_ptr<Patch> patch;
  if (from != 0) patch = std::move(patches_.extract({from, predicate}).mapped());
  if (const Patch* base = from == 0 ? unrevised.get() : patch.get(); patch.use_count() != 1) {
    patch = base != nullptr ? std::make_shared<Patch>(*base) : std::make_shared<Patch>();
  }
  const TableId table = layout().primary(predicate).id;
  for (const VariantId id : chain | std::views::reverse) {
    const Amendment& step = variants[id].step;
    for (const StoredFact& fact : facts_in(step.removed, table)) patch->remove(fact.second);
    for (const StoredFact& fact : facts_in(step.added, table)) patch->add(fact.second);
  }
  return patches_[{variant, predicate}] = patch;
}

void Forest::edit_extent(SegmentId segment, TableId primary,
                         absl::FunctionRef<void(Extent&)> edit) {
  edit_extent_in(segments.edit(segment)->extents, primary, edit);
}

SegmentId Forest::segment_of(PathId path) const {
  const auto found = tips_.find(path);
  if (found == tips_.end()) throw_damaged("a path has no segment");
  return found->second;
}

void Forest::set_owner(SegmentId segment, PathId path) {
  tips_.erase(std::exchange(segments.edit(segment)->owner, path));
  if (path != kNoId) tips_[path] = segment;
}

void Forest::erase_variants(const std::set<VariantId>& gone) {
  for (const auto& [id, variant] : variants.all()) {
    while (!gone.contains(id) && gone.contains(variant.base)) {
      const VariantRecord& base = variants[variant.base];
      const auto record = variants.edit(id);
      record->step += base.step;
      record->base = base.base;
    }
  }
  for (const VariantId id : gone) variants.erase(id);
  patches_.clear();
}

void edit_extent_in(std::map<TableId, Extent>& extents, TableId primary,
                    absl::FunctionRef<void(Extent&)> edit) {
  Extent& extent = extents[primary];
  edit(extent);
  if (extent.rows == 0) extents.erase(primary);
}

}  // namespace varve
