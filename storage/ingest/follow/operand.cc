#include "storage/ingest/follow/operand.h"

#include <fnmatch.h>
#include <glob.h>

#include <cerrno>
#include <filesystem>

#include "storage/ingest/stream/source.h"

namespace varve {
namespace {

namespace fs = std::filesystem;

std::string glob_for(std::string_view path) {
  std::string glob;
  for (const char c : path)
    glob.append(std::string_view("*?[\\").find(c) == std::string_view::npos ? 0 : 1, '\\')
        .push_back(c);
  return glob;
}

std::vector<std::string> paths_matching(const std::string& pattern) {
  glob_t found{};
  std::vector<std::string> paths;
  if (glob(pattern.c_str(), 0, nullptr, &found) == 0)
    paths.assign(found.gl_pathv, found.gl_pathv + found.gl_pathc);
  globfree(&found);
  return paths;
}

}  // namespace

Operand::Operand(const std::string& file)
    : path(fs::absolute(file).lexically_normal()), glob(glob_for(path)) {
  std::error_code ignored;
  if (fs::is_directory(file, ignored)) {
    errno = EISDIR;
    throw_file_error("read", file);
  }
  if (file.find_first_of("*?[") == std::string::npos || fs::exists(file, ignored)) return;
  glob = (glob_for(fs::current_path().string()) / fs::path(file)).lexically_normal();
}

bool Operand::fits(const std::string& other) const {
  return other == path || fnmatch(glob.c_str(), other.c_str(), FNM_PATHNAME) == 0;
}

std::vector<std::string> Operand::files() const {
  std::vector<std::string> paths = paths_matching(glob);
  if (paths.empty()) paths.push_back(path);  // It may only look like a wildcard.
  return paths;
}

std::vector<std::string> Operand::rotated_files() const {
  std::vector<std::string> paths = paths_matching(glob + ".[0-9]*");
  for (std::string& dated : paths_matching(glob + "[-_][12][0-9][0-9][0-9]*"))
    paths.push_back(std::move(dated));
  return paths;
}

}  // namespace varve
