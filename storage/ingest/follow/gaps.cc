#include <fmt/format.h>

#include <algorithm>
#include <filesystem>

#include "storage/ingest/follow/follower.h"
#include "storage/ingest/formats/options.h"
#include "storage/ingest/load/rotation.h"

namespace varve {

/// At the end of a poll, while `saved` still tells how each file stood before it.
void Follower::note_losses(const IngestSink& sink) {
  for (File& file : files_) {
    Tail& tail = file.tail;
    Provenance& provenance = tail.mark.provenance;
    if (!tail.mark.is_lost) {
      provenance.has_unread = tail.is_behind() && tail.file.size() > tail.mark.offset;
      provenance.is_deleted = tail.file.is_deleted();
      file.is_watched = true;
      continue;
    }
    // A file whose bookmark a copy has taken over has no provenance left.
    if (!file.saved.is_lost && !file.key.empty() && !provenance.name.empty())
      provenance.is_missed = may_have_had_more(file);
    if (provenance.is_missed && !tail.is_known()) provenance.is_missed = !has_stand_in(tail.mark);
    if (!provenance.is_missed || is_still_sought(file)) continue;
    report_gap(file, sink);
    provenance.is_missed = false;
  }
}

/// Rotation deletes old files all the time. Only the latest of a log may have grown unseen.
bool Follower::may_have_had_more(const File& file) const {
  const Bookmark& last_seen = file.saved;
  if (last_seen.provenance.has_unread) return true;
  if (last_seen.provenance.is_deleted) return false;
  if (last_seen.path == last_seen.log) return true;
  const Rotation own(last_seen.path);
  return std::ranges::none_of(files_, [&](const File& other) {
    const Bookmark& mark = other.saved;
    if (&other == &file || mark.log != last_seen.log) return false;
    const bool has_taken_name =
        mark.path == last_seen.provenance.name && last_seen.path != last_seen.provenance.name;
    return mark.path == mark.log || has_taken_name || own.is_older_than(Rotation(mark.path));
  });
}

/// A file of which nothing was read has no trail to be known by. Any newly rotated file will do for
/// it, and so will one as old as it was: a device may get another number when it is mounted again.
bool Follower::has_stand_in(const Bookmark& lost) const {
  const Provenance& provenance = lost.provenance;
  return std::ranges::any_of(files_, [&](const File& other) {
    const Bookmark& mark = other.tail.mark;
    return mark.log == lost.log && !mark.is_lost && other.is_new && other.is_read &&
           (mark.path != provenance.name ||
            (provenance.born != 0 && mark.provenance.born == provenance.born));
  });
}

/// A rotation that is under way can hide a file from one search, so there are a few.
bool Follower::is_still_sought(File& file) {
  constexpr int kSearches = 3;
  const Bookmark& mark = file.tail.mark;
  const auto is_unfinished = [&](const File& other) {
    return other.tail.mark.log == mark.log && !other.tail.mark.is_lost && !other.tail.is_ready();
  };
  if (!caught_up() || std::ranges::any_of(files_, is_unfinished)) return true;
  if (++file.searches == kSearches) return false;
  bereft_logs_.insert(mark.log);
  if (RotationSearch search; !file.is_watched) search_by_name(mark, search);
  return true;
}

void Follower::report_gap(const File& file, const IngestSink& sink) {
  const Bookmark& mark = file.tail.mark;
  const Provenance& provenance = mark.provenance;
  std::error_code ignored;
  const bool goes_on = std::filesystem::exists(provenance.name, ignored);
  const bool was_up_to_date = file.is_watched && !provenance.has_unread;
  if (was_up_to_date && !goes_on) return;

  const std::string label = short_name(provenance.name);
  const std::string gap = fmt::format(
      "{}. The file was truncated, deleted or moved to another folder {}, and no copy of it lies "
      "beside it",
      provenance.has_unread ? fmt::format("the lines from line {} on are missing", mark.line)
                            : fmt::format("any lines from line {} on are missing", mark.line),
      provenance.has_unread ? "before it was read to its end"
      : file.is_watched     ? "since the last look"
                            : "while no follower ran");
  const bool is_grave = provenance.has_unread || (goes_on && !file.is_watched);
  if (is_grave && !skips_bad_rows(input().options)) {
    gaps_.push_back(fmt::format(
        "{}: there is a gap in the log: {}. Load the rotated files from where they are, if they "
        "still exist. Following again goes on after the gap",
        label, gap));
    return;
  }
  if (is_grave) keep_rejected({label, mark.line, gap}, input().options, rejects_.get(), sink);
  file.tail.log().warnings.push_back(
      fmt::format("{}: there may be a gap in the log: {}", label, gap));
}

}  // namespace varve
