#include "storage/ingest/follow/bookmark.h"

#include "storage/records/packed_archive.h"

namespace varve {
namespace {

constexpr unsigned kNoteVersion = 1;

template <typename Archive, typename... Fields>
void each_of(Archive& archive, Fields&... fields) {
  ((archive & fields), ...);
}

}  // namespace

template <typename Archive>
void serialize(Archive& archive, Trail::Mark& r, unsigned /*version*/) {
  each_of(archive, r.offset, r.size, r.checksum);
}

template <typename Archive>
void serialize(Archive& archive, Dialect& r, unsigned /*version*/) {
  each_of(archive, r.format, r.csv.delimiter, r.csv.fields, r.csv.quoted_header, r.state);
}

template <typename Archive>
void serialize(Archive& archive, Bookmark& r, unsigned /*version*/) {
  each_of(archive, r.log, r.path, r.device, r.inode, r.sniffs, r.offset, r.line, r.trail.marks,
          r.dialect, r.is_lost, r.was_truncated, r.is_short);
}

template <typename Archive>
void serialize(Archive& archive, Provenance& r, unsigned /*version*/) {
  each_of(archive, r.name, r.target, r.born, r.has_unread, r.is_deleted, r.is_missed);
}

template <typename Archive>
void serialize(Archive& archive, LogMemory& r, unsigned /*version*/) {
  each_of(archive, r.has_rows, r.dialect, r.encoding, r.rows);
}

template <typename Note>
std::string pack_note(const Note& note) {
  std::string bytes;
  encode_int(kNoteVersion, bytes);
  Packer(bytes, kNoteVersion) & note;
  return bytes;
}

template <typename Note>
Note unpack_note(std::string_view bytes) {
  if (decode_int(bytes) != kNoteVersion)
    throw_damaged("the position in a followed file has an unknown version");
  Note note{};
  Unpacker(bytes, kNoteVersion) & note;
  return note;
}

template std::string pack_note(const Bookmark&);
template std::string pack_note(const Provenance&);
template std::string pack_note(const LogMemory&);
template std::string pack_note(const Word&);
template Bookmark unpack_note(std::string_view);
template Provenance unpack_note(std::string_view);
template LogMemory unpack_note(std::string_view);
template Word unpack_note(std::string_view);

}  // namespace varve
