#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "storage/ingest/formats/dialect.h"
#include "storage/ingest/stream/trail.h"
#include "storage/value/word.h"

/// What a follower commits with its rows. A *log* is a name such as `auth.log`, with all the files
/// that rotation has made of it.
namespace varve {

/// Where a file came from, and what its loss would mean. It is stored in a note of its own, which a
/// bookmark may lack.
struct Provenance {
  std::string name;    ///< The followed path that led to it, before any rotation.
  std::string target;  ///< That path as it then was with its symbolic links resolved.
  Word born = 0;       ///< See birth_time(). With the inode it tells a file that has no trail yet.

  bool has_unread = false;  ///< It was longer than what had been read of it.
  bool is_deleted = false;  ///< It was open then, so all its lines could be read.
  bool is_missed = false;   ///< It was lost, perhaps with lines, and that has not been reported.

  bool operator==(const Provenance&) const = default;
};

/// How far one file has been read.
struct Bookmark {
  std::string log;
  std::string path;  ///< Where it was seen last.
  std::uint64_t device = 0;
  std::uint64_t inode = 0;
  bool sniffs = false;  ///< Its first bytes were trusted to tell its compression and encoding.

  std::uint64_t offset = 0;  ///< In the decoded text.
  std::uint64_t line = 1;
  Trail trail;
  Dialect dialect;

  bool is_lost = false;        ///< It was deleted or truncated. A copy may yet turn up.
  bool was_truncated = false;  ///< So a copy may end in the middle of a line.
  bool is_short = false;       ///< This is such a copy, and it ends before `offset`.

  Provenance provenance;

  bool operator==(const Bookmark&) const = default;
};

/// What carries over from one file of a log to the next.
struct LogMemory {
  bool has_rows = false;
  Dialect dialect;
  std::string encoding;    ///< Known once the dialect is.
  std::vector<Word> rows;  ///< See RowReader::memory.
};

/// As the records of storage/records/packed_archive.h are, with a version first.
template <typename Note>
std::string pack_note(const Note& note);
template <typename Note>
Note unpack_note(std::string_view bytes);

}  // namespace varve
