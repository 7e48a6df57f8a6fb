#include "engine/state/ledger.h"

#include <algorithm>
#include <atomic>
#include <utility>

#include "engine/state/catalog.h"
#include "engine/state/fingerprint.h"
#include "storage/base/assert.h"

namespace varve {
std::string required_record(const StoreView& store, std::string_view key) {
  std::optional<std::string> bytes = store.get(key);
  if (!bytes) throw_damaged("its catalog is missing");
  return std::move(*bytes);
}

Ledger::Ledger(const StoreView& store, const FunctionTable& functions, const Extensions& extensions,
               std::shared_ptr<const Compiled> known)
    : store_(store) {
  const std::string stored_catalog = required_record(store, keys::kCatalog);
  state = parse_record<StateRecord>(saved_[keys::kState] = required_record(store, keys::kState));
  feed = unpack_record<FeedRecord>(saved_[keys::kFeed] =
                                       store.get(keys::kFeed).value_or(pack_record(feed)));
  history = unpack_record<HistoryRecord>(
      saved_[keys::kHistory] = store.get(keys::kHistory).value_or(pack_record(history)));
  std::string_view stored_bulk = saved_[keys::kBulk] = store.get(keys::kBulk).value_or("");
  if (known && known->stored == stored_catalog &&
      known->tables_fingerprint == state.tables_fingerprint) {
    compiled_ = std::move(known);
  } else {
    auto catalog = parse_record<CatalogRecord>(stored_catalog);
    std::vector<std::string> missing;
    std::shared_ptr<Compiled> compiled =
        compile(restore_program(catalog, functions, extensions, missing));
    compiled->missing = std::move(missing);
    if (compiled->tables_fingerprint != state.tables_fingerprint) {
      std::erase_if(catalog.predicates,
                    [&](const auto& entry) { return !compiled->program->find(entry.first); });
      record_program(*compiled->division.bulk, catalog);
      state = {.next_id = state.next_id,
               .until = state.until,
               .inputs = std::move(state.inputs),
               .is_erasing = state.is_erasing};
      stored_bulk = {};
    }
    adopt(compiled, std::move(catalog));
    // An earlier release may have written the same catalog in other bytes.
    if (!stored_bulk.empty()) compiled->stored = stored_catalog;
  }
  catalog_changed_ = stored_bulk.empty();
  if (!stored_bulk.empty()) bulk = unpack_record<BulkRecord>(stored_bulk);
}

Ledger::Ledger(const StoreView& store, const std::shared_ptr<const CheckedProgram>& program)
    : store_(store),
      saved_{{keys::kFeed, pack_record(feed)}, {keys::kHistory, pack_record(history)}} {
  CatalogRecord catalog;
  std::shared_ptr<Compiled> compiled = compile(program);
  record_program(*compiled->division.bulk, catalog);
  adopt(std::move(compiled), std::move(catalog));
}

std::shared_ptr<Ledger::Compiled> Ledger::compile(
    const std::shared_ptr<const CheckedProgram>& program) const {
  auto compiled = std::make_shared<Compiled>();
  const bool is_same = compiled_ && compiled_->program == program;
  compiled->program = program;
  compiled->division = is_same ? compiled_->division : divide(program);
  compiled->tables_fingerprint =
      is_same ? compiled_->tables_fingerprint : tables_fingerprint(compiled->division);
  if (is_same) compiled->missing = compiled_->missing;
  return compiled;
}

void Ledger::adopt(std::shared_ptr<Compiled> compiled, CatalogRecord catalog) {
  const Division& parts = compiled->division;
  compiled->layout = compiled->bulk_layout = compiled->search_layout =
      std::make_shared<Layout>(compiled->program, catalog);
  if (parts.search) {
    compiled->bulk_layout = std::make_shared<Layout>(parts.bulk, catalog);
    compiled->search_layout = std::make_shared<Layout>(parts.search, catalog);
  }
  compiled->stored = serialize_record(catalog);
  compiled->catalog = std::move(catalog);
  state.tables_fingerprint = compiled->tables_fingerprint;
  compiled_ = std::move(compiled);
  catalog_changed_ = true;
  ++revisions_of_past;
}

void Ledger::set_catalog(CatalogRecord catalog,
                         const std::shared_ptr<const CheckedProgram>& program) {
  adopt(compile(program), std::move(catalog));
}

std::shared_ptr<const Patch> Ledger::written_facts(PredicateId predicate) const {
  const std::vector<std::string>& rows = bulk_layout().program().predicates[predicate].facts;
  if (rows.empty()) return nullptr;
  const std::lock_guard lock(compiled_->mutex);
  std::shared_ptr<const Patch>& known = compiled_->written[predicate];
  if (known) return known;
  const auto patch = std::make_shared<Patch>();
  for (const std::string& row : rows) patch->add(row);
  return known = patch;
}

FactSource Ledger::bulk_facts(PredicateId predicate) const {
  if (!bulk_layout().program().predicates[predicate].input)
    return derived_facts(predicate, bulk.next);
  FactSource source{&store_, {}, written_facts(predicate)};
  if (const auto found = state.inputs.find(layout().primary(predicate).id);
      found != state.inputs.end()) {
    source.slices.push_back({kInputSegment, {kMinTime, found->second.last}, &found->second});
  }
  return source;
}

FactSource Ledger::derived_facts(PredicateId predicate, Moment end) const {
  FactSource source{&store_};
  const auto extent = bulk.extents.find(bulk_layout().primary(predicate).id);
  if (extent == bulk.extents.end()) return source;
  TimeRange times = bulk_layout().times_before(end, predicate);
  times.last = std::min(times.last, extent->second.last);
  if (!times.empty()) source.slices.push_back({bulk.segment, times, &extent->second});
  return source;
}

FactSource Ledger::narrowed(FactSource facts, PredicateId predicate,
                            const std::string& entity) const {
  const Slots& slots = bulk_layout().program().predicates[predicate].entity;
  if (slots.empty()) return facts;
  facts.subject = {slots, entity, bulk_layout().entity_index(predicate)};
  for (Layer& layer : facts.layers) layer.facts.subject = facts.subject;
  return facts;
}

void Ledger::edit_extent(SegmentId segment, TableId primary,
                         absl::FunctionRef<void(Extent&)> edit) {
  VARVE_ASSERT(segment <= kInputSegment || segment == bulk.segment);
  std::map<TableId, Extent>& extents = segment == kInputSegment  ? state.inputs
                                       : segment == bulk.segment ? bulk.extents
                                                                 : state.overlays[segment];
  // An extent exists only while it has rows.
  edit(extents[primary]);
  if (extents[primary].rows == 0) extents.erase(primary);
}

std::int64_t Ledger::new_id() { return std::atomic_ref(state.next_id)++; }

std::optional<Word> Ledger::latest_input() const {
  std::optional<Word> latest;
  for (PredicateId p = kFirstDeclared; p < program().predicates.size(); ++p) {
    const Predicate& predicate = program().predicates[p];
    if (!predicate.input || !predicate.schema.timed) continue;
    if (const auto found = state.inputs.find(layout().primary(p).id); found != state.inputs.end()) {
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
  return std::max(
      {latest ? Moment{*latest} : kStaticChoiceMoment, state.until, Moment{history.begins} - 1});
}

void Ledger::save_if_changed(Store& store, std::string_view key, std::string bytes) {
  std::string& saved = saved_[key];
  if (bytes == saved) return;
  store.erase(std::string(key), saved.size());
  store.put(std::string(key), bytes);
  saved = std::move(bytes);
}

void Ledger::save(Store& store) {
  if (std::exchange(catalog_changed_, false)) {
    store.put(std::string(keys::kCatalog), compiled_->stored);
  }
  save_if_changed(store, keys::kState, serialize_record(state));
  save_if_changed(store, keys::kBulk, pack_record(bulk));
  save_if_changed(store, keys::kFeed, pack_record(feed));
  if (!history.is_whole()) save_if_changed(store, keys::kHistory, pack_record(history));
}

}  // namespace varve
