#pragma once

#include <string>

namespace varve {

enum class FileKind {
  Other,      ///< Also a pipe, standard input, and a file that cannot be opened.
  Empty,      ///< So is a new SQLite database, until its first commit.
  Sqlite,     ///< With a rollback journal.
  SqliteWal,  ///< With a write-ahead log.
  SqliteShm,  ///< The `-shm` file beside such a database, on which SQLite holds locks too.
};

/// Tells a SQLite database from other files, and leaves this process's locks on it alone.
///
/// Closing any descriptor of a file drops every POSIX lock that the process holds on it. A host
/// program that has the database open would lose its locks unawares, and with them the rows that
/// others commit. So only SQLite, which puts off such a close, may open a database. Ask this before
/// opening any file that the user has named.
FileKind file_kind(const std::string& path);

/// The first 20 bytes of a regular file, padded with zeros, read in the same harmless way. Empty
/// for anything else.
std::string first_bytes(const std::string& path);

inline bool is_database(FileKind kind) {
  return kind == FileKind::Sqlite || kind == FileKind::SqliteWal;
}

}  // namespace varve
