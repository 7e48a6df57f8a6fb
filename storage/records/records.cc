#include "storage/records/records.h"
#include "storage/records/packed_archive.h"

#include <bit>
#include <boost/archive/binary_iarchive.hpp>
#include <boost/archive/binary_oarchive.hpp>
#include <boost/serialization/map.hpp>
#include <boost/serialization/set.hpp>
#include <boost/serialization/string.hpp>
#include <boost/serialization/vector.hpp>
#include <boost/serialization/version.hpp>

// To add a field, put it last under `if (version >= n)` and raise the record's version to n with
// BOOST_CLASS_VERSION, or for a packed record raise kPackedVersion. Raise the format version too,
// so that older releases refuse the database.
BOOST_CLASS_VERSION(varve::CatalogRecord::Index, 1)
BOOST_CLASS_VERSION(varve::Extent, 1)
BOOST_CLASS_VERSION(varve::StateRecord, 2)

namespace varve {
namespace {

using namespace std::string_view_literals;

// Boost begins an archive with its own version, and refuses one that is later, although these
// records have had one layout in all of them. So the header is ours to write and to check. It is
// that of Boost 1.74:
//
//   22 as 8 bytes, "serialization::archive"   the signature
//   18 as 2 bytes                             the archive version
//   4 8 4 8, 1 as 4 bytes                     the sizes of int, long, float and double; byte order
constexpr std::string_view kSignature = "\x16\0\0\0\0\0\0\0serialization::archive"sv;
constexpr std::string_view kArchiveVersion = "\x12\0"sv;
constexpr std::string_view kPlatform = "\4\x08\4\x08\1\0\0\0"sv;
constexpr unsigned kArchiveFlags = boost::archive::no_header | boost::archive::no_codecvt;
constexpr unsigned kPackedVersion = 1;
static_assert(sizeof(long) == 8 && std::endian::native == std::endian::little);

/// Any version is accepted: Varve 0.1 wrote that of the Boost that it was built with.
std::string_view without_header(std::string_view bytes) {
  const std::size_t platform = kSignature.size() + kArchiveVersion.size();
  if (bytes.size() < platform || !bytes.starts_with(kSignature) ||
      !bytes.substr(platform).starts_with(kPlatform)) {
    throw_damaged("a record cannot be read: its header is wrong");
  }
  return bytes.substr(platform + kPlatform.size());
}

template <typename Archive, typename Field>
void field(Archive& archive, Field& value) {
  archive& value;
}

template <typename Archive>
requires(!std::is_base_of_v<PackedArchive, Archive>) void field(Archive& archive, Moment& moment) {
  auto high = static_cast<std::int8_t>(moment >> 64);
  auto low = static_cast<std::uint64_t>(moment);
  archive& high& low;
  if constexpr (Archive::is_loading::value) moment = Moment{high} * (Moment{1} << 64) + low;
}

template <typename Archive, typename... Fields>
void fields(Archive& archive, Fields&... values) {
  (field(archive, values), ...);
}

}  // namespace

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
void serialize(Archive& archive, Generation& r, unsigned) {
  fields(archive, r.id, r.times.first, r.times.last, r.facts, r.dead);
}

template <typename Archive>
void serialize(Archive& archive, Extent& r, unsigned version) {
  fields(archive, r.rows, r.last);
  if (version >= 1) fields(archive, r.indexes);
}

template <typename Archive>
void serialize(Archive& archive, SegmentRecord& r, unsigned) {
  fields(archive, r.parent, r.from, r.end, r.owner, r.extents);
}

template <typename Archive>
void serialize(Archive& archive, Split& r, unsigned) {
  fields(archive, r.at, r.decisions);
}

template <typename Archive>
void serialize(Archive& archive, DeadEnd& r, unsigned) {
  fields(archive, r.split, r.failed);
}

template <typename Archive>
void serialize(Archive& archive, PathRecord& r, unsigned version) {
  fields(archive, r.variant, r.parent, r.from, r.next, r.state, r.rank, r.script, r.splits,
         r.dead_ends);
  if (version >= 1) fields(archive, r.cost);
}

template <typename Archive>
void serialize(Archive& archive, VariantRecord::Failure& r, unsigned) {
  fields(archive, r.rule, r.bindings);
}

template <typename Archive>
void serialize(Archive& archive, VariantRecord& r, unsigned) {
  fields(archive, r.base, r.step.added, r.step.removed, r.revisions, r.failed_at, r.failures);
}

template <typename Archive>
void serialize(Archive& archive, Amendment& r, unsigned) {
  fields(archive, r.added, r.removed);
}

template <typename Archive>
void serialize(Archive& archive, ForestRecord& r, unsigned) {
  fields(archive, r.segments, r.paths, r.variants, r.first_doubt);
}

template <typename Archive>
void serialize(Archive& archive, EntityRecord& r, unsigned) {
  std::uint64_t unused = 0;
  fields(archive, r.is_counted, r.is_finished, r.met_doubt, r.models, r.cheapest, r.revised_inputs,
         unused, r.agreed, r.reach);
}

template <typename Archive>
void serialize(Archive& archive, DueRecord& r, unsigned) {
  fields(archive, r.changed, r.stale);
}

template <typename Archive>
void serialize(Archive& archive, Census& r, unsigned) {
  fields(archive, r.searched, r.doubtful, r.impossible, r.unfinished, r.revised_inputs, r.models,
         r.cheapest);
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
    fields(archive, r.backlog.next_wake, r.tables_fingerprint, r.scripts_fingerprint);
}

template <typename Record>
std::string serialize_record(const Record& record) {
  std::stringbuf buffer;
  for (const std::string_view part : {kSignature, kArchiveVersion, kPlatform}) {
    buffer.sputn(part.data(), std::ssize(part));
  }
  boost::archive::binary_oarchive(buffer, kArchiveFlags) << record;
  return std::move(buffer).str();
}

template <typename Record>
Record parse_record(std::string_view bytes) {
  Record record;
  std::stringbuf buffer{std::string(without_header(bytes))};
  try {
    boost::archive::binary_iarchive(buffer, kArchiveFlags) >> record;
  } catch (const std::exception& error) {
    throw_damaged(std::string("a record cannot be read: ") + error.what());
  }
  return record;
}

template <typename Record>
std::string pack_record(const Record& record) {
  std::string out;
  encode_int(kPackedVersion, out);
  // One function serves both directions, and so cannot take it as const.
  Packer(out, kPackedVersion) & const_cast<Record&>(record);
  return out;
}

template <typename Record>
Record unpack_record(std::string_view in, std::string_view* rest) {
  const std::int64_t version = decode_int(in);
  if (version < 1 || version > kPackedVersion) throw_damaged("a record has an unknown version");
  Record record;
  Unpacker(in, static_cast<unsigned>(version)) & record;
  if (rest != nullptr) *rest = in;
  return record;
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
// Format 1 stored each of these on its own.
template std::string serialize_record(const SegmentRecord&);
template SegmentRecord parse_record(std::string_view);
template PathRecord parse_record(std::string_view);
template VariantRecord parse_record(std::string_view);

template std::string pack_record(const Amendment&);
template std::string pack_record(const DueRecord&);
template std::string pack_record(const EntityRecord&);
template std::string pack_record(const ForestRecord&);
template Amendment unpack_record(std::string_view, std::string_view*);
template DueRecord unpack_record(std::string_view, std::string_view*);
template EntityRecord unpack_record(std::string_view, std::string_view*);
template ForestRecord unpack_record(std::string_view, std::string_view*);

}  // namespace varve
