#include "migrations/format_3.h"

#include "storage/records/archives.h"
#include "storage/store/keys.h"

namespace varve {
namespace {

struct OldSegment {
  SegmentId parent = kNoId;
  Moment from = kBeforeAll;
  Moment end = kBeforeAll;
  std::int64_t owner = kNoId;
  std::map<TableId, Extent> extents;
};

enum class OldDecision : std::uint8_t {};

struct OldSplit {
  Moment at = 0;
  std::vector<OldDecision> decisions;
};

struct OldDeadEnd {
  Moment split = 0;
  Moment failed = 0;
};

struct OldPath {
  VariantId variant = 0;
  std::int64_t parent = kNoId;
  Moment from = kBeforeAll;
  Moment next = kStaticMoment;
  BulkRecord::State state = BulkRecord::State::Open;
  std::int64_t rank = 0;
  std::vector<OldDecision> script;
  std::vector<OldSplit> splits;
  std::vector<OldDeadEnd> dead_ends;
  std::string cost;
};

struct OldFailure {
  std::size_t rule = 0;
  std::string bindings;
};

struct OldVariant {
  VariantId base = kNoId;
  Amendment step;
  std::map<VariantId, Word> revisions;
  Moment failed_at = kBeforeAll;
  std::vector<OldFailure> failures;
};

struct OldForest {
  std::map<SegmentId, OldSegment> segments;
  std::map<std::int64_t, OldPath> paths;
  std::map<VariantId, OldVariant> variants;
};

template <typename Archive>
void serialize(Archive& archive, OldSegment& r, unsigned) {
  fields(archive, r.parent, r.from, r.end, r.owner, r.extents);
}

template <typename Archive>
void serialize(Archive& archive, OldSplit& r, unsigned) {
  fields(archive, r.at, r.decisions);
}

template <typename Archive>
void serialize(Archive& archive, OldDeadEnd& r, unsigned) {
  fields(archive, r.split, r.failed);
}

template <typename Archive>
void serialize(Archive& archive, OldPath& r, unsigned version) {
  fields(archive, r.variant, r.parent, r.from, r.next, r.state, r.rank, r.script, r.splits,
         r.dead_ends);
  if (version >= 1) fields(archive, r.cost);
}

template <typename Archive>
void serialize(Archive& archive, OldFailure& r, unsigned) {
  fields(archive, r.rule, r.bindings);
}

template <typename Archive>
void serialize(Archive& archive, OldVariant& r, unsigned) {
  fields(archive, r.base, r.step.added, r.step.removed, r.revisions, r.failed_at, r.failures);
}

template <typename Archive>
void serialize(Archive& archive, OldForest& r, unsigned) {
  fields(archive, r.segments, r.paths, r.variants);
}

BulkRecord bulk_of(const OldForest& forest) {
  if (forest.paths.size() != 1 || forest.segments.size() != 1) return {};
  const OldPath& path = forest.paths.begin()->second;
  const auto& [id, segment] = *forest.segments.begin();
  BulkRecord bulk{path.next, path.state, id, segment.end, segment.extents};
  if (const auto input = forest.variants.find(0); input != forest.variants.end()) {
    bulk.failures.at = input->second.failed_at;
    for (const OldFailure& failure : input->second.failures)
      bulk.failures.examples.push_back({failure.rule, failure.bindings});
  }
  return bulk;
}

template <typename Record>
std::map<std::int64_t, Record> take_records(Store& store, std::string_view kind) {
  std::map<std::int64_t, Record> records;
  store.for_each(kind, [&](const Entry& entry) {
    std::string_view id = entry.key.substr(kind.size());
    records.emplace(decode_int(id), parse_record<Record>(entry.value));
    store.erase(std::string(entry.key), entry.value.size());
  });
  return records;
}

}  // namespace

void migrate_from_format_3(Store& store, ThreadPool&, const Options&) {
  const std::string key = "G";
  const std::optional<std::string> forest = store.get(key);
  if (!forest) return;
  store.erase(key, forest->size());
  store.put(std::string(keys::kBulk), pack_record(bulk_of(unpack_record<OldForest>(*forest))));
}

BulkRecord take_format_1_bulk(Store& store) {
  const OldForest forest{take_records<OldSegment>(store, "G"), take_records<OldPath>(store, "P"),
                         take_records<OldVariant>(store, "I")};
  if (forest.paths.empty()) throw_damaged("a record is missing");
  return bulk_of(forest);
}

}  // namespace varve
