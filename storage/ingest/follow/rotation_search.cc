#include "storage/ingest/follow/rotation_search.h"

#include <fcntl.h>
#include <sys/stat.h>

#include <algorithm>
#include <filesystem>
#include <set>

#include "storage/ingest/follow/name_scheme.h"
#include "storage/ingest/load/rotation.h"

namespace varve {
namespace {

namespace fs = std::filesystem;

struct Lifetime {
  /// Both are 0 for a file that is not there.
  explicit Lifetime(const std::string& path) {
    const auto nanoseconds = [](const statx_timestamp& time) {
      return time.tv_sec * Word{1'000'000'000} + time.tv_nsec;
    };
    struct statx status {};
    if (::statx(AT_FDCWD, path.c_str(), 0, STATX_BTIME | STATX_MTIME, &status) != 0) return;
    if ((status.stx_mask & STATX_BTIME) != 0) born = nanoseconds(status.stx_btime);
    written = nanoseconds(status.stx_mtime);
  }

  bool began_since(Word time) const { return written >= time && (born == 0 || born >= time); }

  Word born = 0;
  Word written = 0;
};

std::string name_stem(const std::string& path) {
  const std::string name = fs::path(path).filename();
  return name.substr(0, name.find('.', 1));
}

/// A file that is still where its link led has not been renamed: the link has moved on.
NameScheme scheme_of(const Bookmark& rotated) {
  const Provenance& provenance = rotated.provenance;
  const fs::path live =
      rotated.path == provenance.target ? real_path(provenance.name) : provenance.target;
  return {live.filename().string(), fs::path(rotated.path).filename()};
}

}  // namespace

Word birth_time(const std::string& path) { return Lifetime(path).born; }

std::string real_path(const std::string& path) {
  std::error_code error;
  const fs::path real = fs::weakly_canonical(path, error);
  return error ? path : real.string();
}

bool is_namesake(const std::string& path, const Bookmark& mark) {
  const std::string name = fs::path(path).filename();
  return name.find(name_stem(mark.log)) != std::string::npos ||
         name.find(name_stem(mark.provenance.target)) != std::string::npos;
}

std::span<const std::string> RotationSearch::names_in(const std::string& folder,
                                                      const std::string& prefix) {
  const auto [listing, is_new] = folders_.try_emplace(folder);
  std::vector<std::string>& names = listing->second;
  if (is_new) {
    std::error_code error;
    for (fs::directory_iterator entry(folder, error); !error && entry != fs::directory_iterator();
         entry.increment(error)) {
      names.push_back(entry->path().filename());
    }
    std::ranges::sort(names);
  }
  const auto first = std::ranges::lower_bound(names, prefix);
  return {first, std::partition_point(first, names.end(), [&](const std::string& name) {
            return name.starts_with(prefix);
          })};
}

std::vector<std::string> RotationSearch::beside(const Bookmark& mark) {
  std::vector<std::string> paths;
  std::set<fs::path> folders;
  for (const std::string& place : {mark.provenance.target, mark.path, mark.log}) {
    const fs::path folder = fs::path(place).parent_path();
    if (!folders.insert(folder).second) continue;
    for (const std::string& name : names_in(folder)) paths.push_back(folder / name);
  }
  return paths;
}

std::vector<std::string> RotationSearch::namesakes(const Bookmark& mark) {
  std::vector<std::string> paths = beside(mark);
  std::erase_if(paths, [&](const std::string& path) { return !is_namesake(path, mark); });
  return paths;
}

std::vector<RotationSearch::Found> RotationSearch::rotated_like(
    std::span<const Bookmark* const> rotated, Word since) {
  // The latest file of each folder and scheme speaks for the others.
  std::map<std::pair<fs::path, NameScheme>, std::pair<Word, const Bookmark*>> examples;
  for (const Bookmark* mark : rotated) {
    const Word written = Lifetime(mark->path).written;
    auto& latest = examples[{fs::path(mark->path).parent_path(), scheme_of(*mark)}];
    if (latest.second == nullptr || written > latest.first) latest = {written, mark};
  }
  std::vector<Found> found;
  for (const auto& [place, example] : examples) {
    const auto& [folder, scheme] = place;
    const auto [last_line, mark] = example;
    const Lifetime live(mark->provenance.name);
    for (const std::string& name : names_in(folder, scheme.prefix())) {
      const NameScheme::Fit fit = scheme.fit(name);
      if (fit == NameScheme::Fit::None) continue;
      const std::string path = folder / name;
      const Lifetime life(path);
      const bool is_alike = fit == NameScheme::Fit::Same;
      if (!life.began_since(since) || (!is_alike && life.written < last_line)) continue;
      const bool fills_gap = life.born >= last_line && life.written <= live.born;
      found.push_back(
          {.path = path,
           .like = mark,
           .lived_between = fills_gap && life.born < live.born && !Rotation(path).is_compressed,
           .is_doubtful = !is_alike && !fills_gap});
    }
  }
  return found;
}

std::vector<std::string> RotationSearch::rotated_by_name(const Provenance& provenance, Word since) {
  const fs::path folder = fs::path(provenance.target).parent_path();
  const Lifetime live(provenance.name);
  std::vector<std::string> paths;
  for (const std::string& name : names_in(folder, name_stem(provenance.target))) {
    const std::string path = folder / name;
    if (path == provenance.target || Rotation(path).log != provenance.target) continue;
    // One that was written after the live file is likelier to be another program's `app.2.log`.
    if (const Lifetime life(path); life.began_since(since) && life.written <= live.written)
      paths.push_back(path);
  }
  return paths;
}

}  // namespace varve
