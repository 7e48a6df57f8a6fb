#include "explorer/browser.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <cstdlib>
#include <filesystem>

namespace varve::explorer {
namespace {

/// In a session of its own, so that the Ctrl-C which ends the explorer spares the browser.
/// Returns the process, or 0 if there is none.
pid_t open_in_browser(std::string page) {
  posix_spawn_file_actions_t files;
  posix_spawn_file_actions_init(&files);
  for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
    posix_spawn_file_actions_addopen(&files, stream, "/dev/null", O_RDWR, 0);
  }
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  sigset_t all;
  sigfillset(&all);
  posix_spawnattr_setsigdefault(&attributes, &all);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSID | POSIX_SPAWN_SETSIGDEF);

  std::string opener = "xdg-open";
  const std::array<char*, 3> words = {opener.data(), page.data(), nullptr};
  pid_t child = 0;
  const int error = posix_spawnp(&child, words[0], &files, &attributes, words.data(), environ);
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&files);
  return error == 0 ? child : 0;
}

}  // namespace

Browser::Browser(const std::string& address) {
  constexpr std::string_view kSuffix = ".html";
  std::error_code error;
  std::string page = std::filesystem::temp_directory_path(error) / "varve-ui-XXXXXX";
  page += kSuffix;
  const int file = error ? -1 : mkostemps(page.data(), kSuffix.size(), O_CLOEXEC);
  if (file < 0) return;
  page_ = page;
  const std::string text = fmt::format(
      "<!DOCTYPE html>\n<meta charset=utf-8>\n<meta http-equiv=refresh content=\"0;url={0}\">\n"
      "<title>Varve</title>\n<a href=\"{0}\">Open the explorer</a>\n",
      address);
  const bool is_written = write(file, text.data(), text.size()) == std::ssize(text);
  close(file);
  if (is_written) opener_ = open_in_browser(page_);
}

Browser::~Browser() {
  if (!page_.empty()) unlink(page_.c_str());
}

bool Browser::has_failed() {
  int status = 1;
  if (opener_ < 0 || (opener_ > 0 && waitpid(opener_, &status, WNOHANG) != opener_)) return false;
  opener_ = -1;
  return status != 0;
}

}  // namespace varve::explorer
