#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstring>

#include "interactive/session.h"
#include "terminal/process.h"

namespace varve::shell {
namespace {

constexpr int kMaxNestedScripts = 16;
constexpr std::size_t kMaxScriptLine = std::size_t{64} << 20;

/// Hands over each line as soon as it has come, so that another program can converse with us.
class ScriptFile {
 public:
  explicit ScriptFile(const std::string& file)
      : name_(file == "-" ? "<stdin>" : file),
        descriptor_(file == "-" ? dup(STDIN_FILENO)
                                : open(file.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK)) {
    if (descriptor_ < 0) fail(std::strerror(errno));
  }
  ScriptFile(const ScriptFile&) = delete;
  ScriptFile& operator=(const ScriptFile&) = delete;
  ~ScriptFile() { close(descriptor_); }

  const std::string& name() const { return name_; }

  std::optional<std::string> next_line() {
    std::string line;
    while (!unread_.empty() || fill()) {
      const std::size_t end = unread_.find('\n');
      line += unread_.substr(0, end);
      if (line.size() > kMaxScriptLine) fail("a line is longer than 64 MB");
      unread_.remove_prefix(end == std::string_view::npos ? unread_.size() : end + 1);
      if (end != std::string_view::npos) return line;
    }
    return line.empty() ? std::nullopt : std::optional(line);
  }

 private:
  [[noreturn]] void fail(std::string_view cause) const {
    throw Error(Error::Kind::Data, fmt::format("cannot read {}: {}", name_, cause));
  }

  bool fill() {
    while (true) {
      check_interrupt();
      if (!await_input(descriptor_)) continue;
      const ssize_t size = read(descriptor_, buffer_.data(), buffer_.size());
      if (size < 0 && (errno == EINTR || errno == EAGAIN)) continue;
      if (size < 0) fail(std::strerror(errno));
      unread_ = {buffer_.data(), static_cast<std::size_t>(size)};
      if (unread_.find('\0') != std::string_view::npos) fail("it is not UTF-8 text");
      return size > 0;
    }
  }

  std::string name_;
  int descriptor_;
  std::array<char, 1 << 14> buffer_{};
  std::string_view unread_;
};

Exit interpret_script(Session& session, ScriptFile& script) {
  constexpr std::string_view kByteOrderMark = "\xEF\xBB\xBF";
  Interpreter interpreter(session, script.name());
  for (bool first = true; std::optional<std::string> line = script.next_line(); first = false) {
    if (first && line->starts_with(kByteOrderMark)) line->erase(0, kByteOrderMark.size());
    const Exit exit = interpreter.feed(*line);
    if (exit != Exit::Done || session.quitting) return exit;
  }
  return interpreter.finish();
}

}  // namespace

Exit run_script(Session& session, const std::string& file) {
  if (session.nested_scripts == kMaxNestedScripts) {
    throw Error(Error::Kind::Query,
                fmt::format("scripts read each other more than {} deep", kMaxNestedScripts));
  }
  ScriptFile script(file);
  ++session.nested_scripts;
  const Exit exit = attempt(session.context, [&] { return interpret_script(session, script); });
  --session.nested_scripts;
  // The process was started rightly, so wrong usage in a script is a bad script.
  return exit == Exit::Usage ? Exit::Failed : exit;
}

}  // namespace varve::shell
