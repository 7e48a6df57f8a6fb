#include "engine/state/ledger.h"

#include <algorithm>
#include <ranges>
#include <utility>

#include "engine/state/catalog.h"

namespace varve {
namespace {

std::string required_record(const StoreView& store, std::string_view key) {
  std::optional<std::string> bytes = store.get(key);
  if (!bytes) throw_damaged("its catalog is missing");
  return std::move(*bytes);
}

auto facts_in(const std::set<StoredFact>& facts, TableId table) {
  return std::ranges::subrange(facts.lower_bound({table, ""}), facts.lower_bound({table + 1, ""}));
}

}  // namespace

Ledger::Ledger(const StoreView& store, const FunctionTable& functions, const Extensions& extensions)
    : segments(store, keys::kSegment),
      paths(store, keys::kPath),
      variants(store, keys::kVariant),
      store_(&store),
      catalog_(parse_record<CatalogRecord>(required_record(store, keys::kCatalog))),
      saved_state_(required_record(store, keys::kState)) {
  state = parse_record<StateRecord>(saved_state_);
  layout_ = std::make_unique<Layout>(restore_program(catalog_, functions, extensions, missing_),
                                     catalog_);
  for (const auto& [id, segment] : segments.all()) {
    if (segment.owner != kNoId) tips_[segment.owner] = id;
  }
}

Ledger::Ledger(const StoreView& store, std::shared_ptr<const CheckedProgram> program)
    : segments(store, keys::kSegment),
      paths(store, keys::kPath),
      variants(store, keys::kVariant),
      store_(&store) {
  CatalogRecord catalog;
  record_program(*program, catalog);
  set_catalog(std::move(catalog), std::move(program));
  variants.put(0, {});
}

void Ledger::set_catalog(CatalogRecord catalog, std::shared_ptr<const CheckedProgram> program) {
  if (!layout_ || program != layout_->shared_program()) missing_.clear();
  layout_ = std::make_unique<Layout>(std::move(program), catalog);
  catalog_ = std::move(catalog);
  catalog_changed_ = true;
  patches_.clear();
}

FactSource Ledger::facts(PathId path, PredicateId predicate) const {
  if (program().predicates[predicate].input) return input_facts(paths[path].variant, predicate);
  return derived_facts(segment_of(path), paths[path].next, predicate);
}

FactSource Ledger::input_facts(VariantId variant, PredicateId predicate) const {
  FactSource source{store_, {}, patch(variant, predicate)};
  if (const auto found = state.inputs.find(layout_->primary(predicate).id);
      found != state.inputs.end()) {
    source.slices.push_back({kInputSegment, {kMinTime, found->second.last}, &found->second});
  }
  return source;
}

FactSource Ledger::derived_facts(SegmentId tip, Moment end, PredicateId predicate) const {
  FactSource source{store_};
  const TableId table = layout_->primary(predicate).id;
  const Moment computed_at = layout_->static_moment(predicate);
  for (SegmentId id = tip; id != kNoId;) {
    const SegmentRecord& segment = segments[id];
    if (const auto extent = segment.extents.find(table); extent != segment.extents.end()) {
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

Amendment Ledger::amendment(VariantId variant) const {
  Amendment whole;
  for (; variant != 0; variant = variants[variant].base) whole += variants[variant].step;
  return whole;
}

std::shared_ptr<const Patch> Ledger::patch(VariantId variant, PredicateId predicate) const {
  std::vector<VariantId> chain;
  VariantId from = variant;
  for (; from != 0 && !patches_.contains({from, predicate}); from = variants[from].base) {
    chain.push_back(from);
  }
  const auto [known, first_use] = patches_.try_emplace({from, predicate});
  if (const auto& written = program().predicates[predicate].facts; first_use && !written.empty()) {
    known->second = std::make_shared<Patch>();
    for (const std::string& row : written) known->second->add(row);
  }
  std::shared_ptr<Patch> patch = known->second;
  if (chain.empty()) return patch;

  // The search moves on from a revised input to its revisions, so its patch moves on with it.
  if (from != 0) patches_.erase(known);
  const auto writable = [&]() -> Patch& {
    if (patch.use_count() != 1)
      patch = patch ? std::make_shared<Patch>(*patch) : std::make_shared<Patch>();
    return *patch;
  };
  const TableId table = layout_->primary(predicate).id;
  for (auto id = chain.rbegin(); id != chain.rend(); ++id) {
    const Amendment& step = variants[*id].step;
    for (const StoredFact& fact : facts_in(step.removed, table)) writable().remove(fact.second);
    for (const StoredFact& fact : facts_in(step.added, table)) writable().add(fact.second);
  }
  return patches_[{variant, predicate}] = patch;
}

const Extent& Ledger::extent(SegmentId segment, PredicateId predicate) const {
  const auto& extents = segment == kInputSegment ? state.inputs : segments[segment].extents;
  return extents.at(layout().primary(predicate).id);
}

void Ledger::edit_extent(SegmentId segment, TableId primary,
                         absl::FunctionRef<void(Extent&)> edit) {
  const auto record = segments.edit(segment);
  auto& extents = segment == kInputSegment ? state.inputs : record->extents;
  Extent& extent = extents[primary];
  edit(extent);
  if (extent.rows == 0) extents.erase(primary);
}

std::uint64_t Ledger::estimate_count(const FactSource& facts, PredicateId predicate) const {
  std::uint64_t rows = facts.patch ? facts.patch->added(layout().primary(predicate), "").size() : 0;
  for (const Slice& slice : facts.slices) rows += extent(slice.segment, predicate).rows;
  return rows;
}

SegmentId Ledger::segment_of(PathId path) const {
  const auto found = tips_.find(path);
  if (found == tips_.end()) throw_damaged("a path has no segment");
  return found->second;
}

void Ledger::set_owner(SegmentId segment, PathId path) {
  const auto record = segments.edit(segment);
  tips_.erase(std::exchange(record->owner, path));
  if (path != kNoId) tips_[path] = segment;
}

void Ledger::erase_variants(const std::set<VariantId>& gone) {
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

std::optional<Word> Ledger::latest_input() const {
  std::optional<Word> latest;
  for (PredicateId p = kFirstDeclared; p < program().predicates.size(); ++p) {
    const Predicate& predicate = program().predicates[p];
    if (!predicate.input || !predicate.schema.timed) continue;
    if (const auto found = state.inputs.find(layout_->primary(p).id); found != state.inputs.end()) {
      latest = std::max(latest, std::optional(found->second.last));
    }
    if (!predicate.facts.empty()) {
      latest = std::max(latest, std::optional(time_of_encoded(predicate.facts.back())));
    }
  }
  return latest;
}

Moment Ledger::horizon() const {
  if (!program().horizon_latest) return kMaxTime;
  const std::optional<Word> latest = latest_input();
  return std::max(latest ? Moment{*latest} : kStaticChoiceMoment, state.until);
}

void Ledger::save(Store& store) {
  if (std::exchange(catalog_changed_, false)) {
    store.put(std::string(keys::kCatalog), serialize_record(catalog_));
  }
  if (std::string bytes = serialize_record(state); bytes != saved_state_) {
    saved_state_ = bytes;
    store.put(std::string(keys::kState), std::move(bytes));
  }
  segments.save(store);
  paths.save(store);
  variants.save(store);
}

}  // namespace varve
