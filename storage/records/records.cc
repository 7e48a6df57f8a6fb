#include "storage/records/records.h"

#include "storage/records/archives.h"

// To add a field, put it last under `if (version >= n)` and raise the record's version to n with
// BOOST_CLASS_VERSION, or for a packed record raise kPackedVersion. Raise the format version too,
// so that older releases refuse the database.
BOOST_CLASS_VERSION(varve::CatalogRecord::Index, 1)
BOOST_CLASS_VERSION(varve::Census, 1)
BOOST_CLASS_VERSION(varve::StateRecord, 3)

namespace varve {

template <typename Archive>
void serialize(Archive& archive, CatalogRecord::Source& r, unsigned) {
  fields(archive, r.name, r.text, r.includes);
}

template <typename Archive>
void serialize(Archive& archive, CatalogRecord::Index& r, unsigned version) {
  fields(archive, r.table, r.key, r.name, r.by_user);
  if (version >= 1) fields(archive, r.omitted);
}

template <typename Archive>
void serialize(Archive& archive, CatalogRecord::Tables& r, unsigned) {
  fields(archive, r.table, r.indexes);
}

template <typename Archive>
void serialize(Archive& archive, CatalogRecord::HostItem& r, unsigned) {
  fields(archive, r.name, r.version, r.signature);
}

template <typename Archive>
void serialize(Archive& archive, CatalogRecord& r, unsigned) {
  fields(archive, r.sources, r.predicates, r.next_table, r.host_functions, r.host_types,
         r.host_results);
}

template <typename Archive>
void serialize(Archive& archive, Failures::Example& r, unsigned) {
  fields(archive, r.rule, r.bindings);
}

template <typename Archive>
void serialize(Archive& archive, Failures& r, unsigned) {
  fields(archive, r.at, r.examples);
}

template <typename Archive>
void serialize(Archive& archive, BulkRecord& r, unsigned) {
  fields(archive, r.next, r.state, r.segment, r.end, r.extents, r.failures);
}

template <typename Archive>
void serialize(Archive& archive, Amendment& r, unsigned) {
  fields(archive, r.added, r.removed);
}

template <typename Archive>
void serialize(Archive& archive, Moments& r, unsigned) {
  fields(archive, r.from, r.end);
}

template <typename Archive>
void serialize(Archive& archive, BlockRecord& r, unsigned) {
  fields(archive, r.id, r.from, r.end, r.bytes, r.exits, r.depth, r.status, r.ending, r.is_snapshot,
         r.met_doubt, r.revises, r.reach, r.set_aside, r.scale, r.entry_marks, r.exit_marks,
         r.first_entry, r.first_exit);
}

template <typename Archive>
void serialize(Archive& archive, VariantRecord& r, unsigned) {
  fields(archive, r.base, r.step, r.diverges, r.revisions, r.source, r.shared, r.blocks, r.progress,
         r.stopped_at, r.failures, r.revised_facts, r.price, r.is_set_aside, r.beam, r.dear_exits);
}

template <typename Archive>
void serialize(Archive& archive, GraphRecord& r, unsigned) {
  fields(archive, r.variants, r.is_complete, r.wanted, r.is_marked_by_cost, r.untallied);
}

template <typename Archive>
void serialize(Archive& archive, ModelCount& r, unsigned) {
  fields(archive, r.saturated, r.log10);
}

template <typename Archive>
void serialize(Archive& archive, EntityRecord& r, unsigned) {
  fields(archive, r.is_counted, r.is_finished, r.is_under_way, r.met_doubt, r.models, r.cheapest,
         r.is_weightless, r.is_cheapest_weightless, r.revised_inputs, r.steps, r.reach,
         r.provisional_until);
}

template <typename Archive>
void serialize(Archive& archive, LateChange& r, unsigned) {
  fields(archive, r.predicate, r.first, r.last);
}

template <typename Archive>
void serialize(Archive& archive, DueRecord& r, unsigned) {
  fields(archive, r.changed, r.late);
}

template <typename Archive>
void serialize(Archive& archive, Product& r, unsigned) {
  fields(archive, r.odd, r.twos, r.log10);
}

template <typename Archive>
void serialize(Archive& archive, Census& r, unsigned version) {
  fields(archive, r.searched, r.doubtful, r.impossible, r.unfinished, r.revised_inputs);
  if (version >= 1) return fields(archive, r.steps, r.tied, r.weightless, r.models, r.cheapest);
  // The searches that these counted are computed again.
  std::map<std::uint64_t, std::uint64_t> models;
  std::map<std::uint64_t, std::uint64_t> cheapest;
  fields(archive, models, cheapest);
}

template <typename Archive>
void serialize(Archive& archive, Backlog& r, unsigned) {
  fields(archive, r.is_open, r.seen_until, r.all_from, r.reached_from, r.due_from, r.reach,
         r.limits);
}

template <typename Archive>
void serialize(Archive& archive, StateRecord& r, unsigned version) {
  fields(archive, r.next_id, r.until, r.inputs, r.rewound_to, r.kept, r.kept_until, r.stopped);
  if (version >= 1) fields(archive, r.repair_from, r.withdrawn, r.census, r.backlog, r.overlays);
  if (version >= 2)
    fields(archive, r.backlog.next_wake, r.tables_fingerprint, r.search_fingerprint);
  if (version >= 3)
    fields(archive, r.backlog.late, r.is_recomputing, r.is_program_untried, r.tentative,
           r.tentative_from, r.is_erasing);
}

template <typename Archive>
void serialize(Archive& archive, FeedRecord::Table& r, unsigned) {
  fields(archive, r.name, r.id, r.is_timed, r.columns, r.unrecorded_from, r.suspended,
         r.has_subscriber, r.delivered);
}

template <typename Archive>
void serialize(Archive& archive, FeedRecord& r, unsigned) {
  fields(archive, r.tables, r.next_table, r.first_change, r.last_change, r.last_reject);
}

template <typename Archive>
void serialize(Archive& archive, RejectRecord& r, unsigned) {
  fields(archive, r.received, r.clock, r.predicate, r.file, r.line, r.reason, r.row);
}

template <typename Archive>
void serialize(Archive& archive, HistoryRecord::Table& r, unsigned) {
  fields(archive, r.id, r.columns, r.lead);
}

template <typename Archive>
void serialize(Archive& archive, HistoryRecord& r, unsigned) {
  fields(archive, r.begins, r.thinned, r.searches_begin, r.totals, r.segment, r.tables);
}

template <typename Archive>
void serialize(Archive& archive, EntityPastRecord::Way& r, unsigned) {
  fields(archive, r.state, r.price);
}

template <typename Archive>
void serialize(Archive& archive, EntityPastRecord& r, unsigned) {
  fields(archive, r.until, r.met_doubt, r.ways);
}

template <typename Archive>
void serialize(Archive& archive, ErasureRecord::Subject& r, unsigned) {
  fields(archive, r.predicate, r.slots, r.values, r.rows);
}

template <typename Archive>
void serialize(Archive& archive, ErasureRecord& r, unsigned) {
  fields(archive, r.stage, r.first_change, r.subjects, r.texts, r.warnings);
}

void Amendment::operator+=(const Amendment& step) {
  for (const StoredFact& fact : step.added) {
    if (removed.erase(fact) == 0) added.insert(fact);
  }
  for (const StoredFact& fact : step.removed) {
    if (added.erase(fact) == 0) removed.insert(fact);
  }
}

template std::string serialize_record(const CatalogRecord&);
template std::string serialize_record(const StateRecord&);
template CatalogRecord parse_record(std::string_view);
template StateRecord parse_record(std::string_view);
template std::string pack_record(const Amendment&);
template std::string pack_record(const BulkRecord&);
template std::string pack_record(const DueRecord&);
template std::string pack_record(const EntityRecord&);
template std::string pack_record(const EntityPastRecord&);
template std::string pack_record(const ErasureRecord&);
template std::string pack_record(const FeedRecord&);
template std::string pack_record(const HistoryRecord&);
template std::string pack_record(const GraphRecord&);
template std::string pack_record(const RejectRecord&);
template Amendment unpack_record(std::string_view, std::string_view*);
template BulkRecord unpack_record(std::string_view, std::string_view*);
template DueRecord unpack_record(std::string_view, std::string_view*);
template EntityRecord unpack_record(std::string_view, std::string_view*);
template EntityPastRecord unpack_record(std::string_view, std::string_view*);
template ErasureRecord unpack_record(std::string_view, std::string_view*);
template HistoryRecord unpack_record(std::string_view, std::string_view*);
template FeedRecord unpack_record(std::string_view, std::string_view*);
template GraphRecord unpack_record(std::string_view, std::string_view*);
template RejectRecord unpack_record(std::string_view, std::string_view*);

}  // namespace varve
