#include "engine/state/forest.h"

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

FactSource Forest::derived_facts(SegmentId tip, Moment end, PredicateId predicate) const {
  FactSource source{&store_};
  const Table& primary = layout().primary(predicate);
  if (!has_indexes()) source.sole_table = &primary;
  const Moment computed_at = layout().static_moment(predicate);
  for (SegmentId id = tip; id != kNoId;) {
    const SegmentRecord& segment = segments[id];
    if (const auto extent = segment.extents.find(primary.id); extent != segment.extents.end()) {
      TimeRange times = times_between(segment.from, end);
      if (computed_at != kAfterAll) times = computed_at < end ? TimeRange{} : kNoTime;
      times.last = std::min(times.last, extent->second.last);
      if (!times.empty()) source.slices.push_back({id, times, &extent->second});
    }
    end = std::min(end, segment.from);
    id = segment.parent;
  }
  std::ranges::reverse(source.slices);
  return source;
}

std::vector<Share> Forest::shares(std::span<const std::pair<PathId, std::uint64_t>> weights,
                                  PredicateId predicate) const {
  // For each segment, the weight that sees it through each time. All see it from its start.
  struct Seen {
    FactSource facts;
    std::map<Word, std::uint64_t, std::greater<>> through;
  };
  std::map<SegmentId, Seen> seen;
  for (const auto& [path, weight] : weights) {
    const FactSource all = facts(path, predicate);
    for (const Slice& slice : all.slices) {
      Seen& segment = seen[slice.segment];
      if (segment.through.empty()) segment.facts = {all.store, {slice}, nullptr, all.sole_table};
      segment.through[slice.times.last] += weight;
    }
  }
  std::vector<Share> shares;
  for (const auto& [id, segment] : seen) {
    std::uint64_t weight = 0;
    for (auto end = segment.through.begin(); end != segment.through.end(); ++end) {
      weight += end->second;
      TimeRange& times = shares.emplace_back(Share{segment.facts, weight}).facts.slices[0].times;
      times.last = end->first;
      if (const auto before = std::next(end); before != segment.through.end()) {
        times.first = before->first + 1;
      }
    }
  }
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
