#pragma once

#include <map>
#include <span>
#include <string>
#include <vector>

#include "storage/ingest/follow/bookmark.h"

namespace varve {

/// When the file was made, in nanoseconds since 1970. 0 if the file system does not tell.
Word birth_time(const std::string& path);
/// With its symbolic links resolved, as far as they lead anywhere.
std::string real_path(const std::string& path);

/// Looks for what rotation has made of followed files. It lists each folder once, and so serves for
/// one round of looking.
///
/// A file that has been read is known again by its inode or its content. One that came and went
/// between two looks is known by the company it keeps: it lies beside the known one, it is named as
/// that now is, and it was made while the log was being followed.
class RotationSearch {
 public:
  struct Found {
    std::string path;
    const Bookmark* like = nullptr;
    /// It was made after that one's last line and before the live file, so it is no copy of either.
    bool lived_between = false;
    bool is_doubtful = false;  ///< Neither its name nor its times show that it is of the log.
  };

  /// Where a file that has left its place may now be, under whatever name.
  std::vector<std::string> beside(const Bookmark& mark);
  /// Those of them that are worth opening, to see if they are copies of it.
  std::vector<std::string> namesakes(const Bookmark& mark);
  /// The files made from `since` on that are named like these, which have all left the same name.
  std::vector<Found> rotated_like(std::span<const Bookmark* const> rotated, Word since);
  /// With no such example, those that Rotation takes to be of the file with that provenance.
  std::vector<std::string> rotated_by_name(const Provenance& provenance, Word since);

 private:
  /// The names that begin with `prefix`.
  std::span<const std::string> names_in(const std::string& folder, const std::string& prefix = {});

  std::map<std::string, std::vector<std::string>> folders_;
};

/// Whether a path's name has what rotation is likely to leave of the bookmark's: the `app` of
/// `app.log`.
bool is_namesake(const std::string& path, const Bookmark& mark);

}  // namespace varve
