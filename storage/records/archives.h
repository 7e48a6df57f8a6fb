#pragma once

#include <bit>
#include <boost/archive/binary_iarchive.hpp>
#include <boost/archive/binary_oarchive.hpp>
#include <boost/serialization/map.hpp>
#include <boost/serialization/set.hpp>
#include <boost/serialization/string.hpp>
#include <boost/serialization/vector.hpp>
#include <boost/serialization/version.hpp>

#include "storage/records/packed_archive.h"
#include "storage/records/records.h"

BOOST_CLASS_VERSION(varve::Extent, 1)

/// The definitions of serialize_record() and its likes, for whoever has a `serialize` function of a
/// record.
namespace varve {

// Boost begins an archive with its own version, and refuses one that is later, although these
// records have had one layout in all of them. So the header is ours to write and to check. It is
// that of Boost 1.74:
//
//   22 as 8 bytes, "serialization::archive"   the signature
//   18 as 2 bytes                             the archive version
//   4 8 4 8, 1 as 4 bytes                     the sizes of int, long, float and double; byte order
inline constexpr std::string_view kSignature{"\x16\0\0\0\0\0\0\0serialization::archive", 30};
inline constexpr std::string_view kArchiveVersion{"\x12\0", 2};
inline constexpr std::string_view kPlatform{"\4\x08\4\x08\1\0\0\0", 8};
inline constexpr unsigned kArchiveFlags = boost::archive::no_header | boost::archive::no_codecvt;
inline constexpr unsigned kPackedVersion = 1;
static_assert(sizeof(long) == 8 && std::endian::native == std::endian::little);

/// Any version is accepted: Varve 0.1 wrote that of the Boost that it was built with.
inline std::string_view without_header(std::string_view bytes) {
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

template <typename Archive>
void serialize(Archive& archive, Generation& r, unsigned) {
  fields(archive, r.id, r.times.first, r.times.last, r.facts, r.dead);
}

template <typename Archive>
void serialize(Archive& archive, Extent& r, unsigned version) {
  fields(archive, r.rows, r.last);
  if (version >= 1) fields(archive, r.indexes);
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

// These are compiled once, where their fields are listed.
extern template std::string serialize_record(const StateRecord&);
extern template CatalogRecord parse_record(std::string_view);
extern template StateRecord parse_record(std::string_view);
extern template std::string pack_record(const BulkRecord&);

}  // namespace varve
