#include "terminal/console.h"

#include <fmt/format.h>
#include <unistd.h>

#include <cstdio>
#include <utility>

#include "terminal/output.h"
#include "terminal/wording.h"

namespace varve::shell {
namespace {

/// A failure here has nowhere to be reported.
void to_standard_error(std::string_view bytes) {
  std::fwrite(bytes.data(), 1, bytes.size(), stderr);
}

std::string as_lines(std::string_view text) {
  return printable(text) + (text.ends_with('\n') ? "" : "\n");
}

}  // namespace

Console::Console() : terminal_(capable_terminal(STDERR_FILENO)) {}

void Console::summary(std::string_view text, const Stopwatch* stopwatch) {
  if (quiet_) return;
  if (stopwatch == nullptr || !terminal_) return line(text);
  line(fmt::format("{} ({})", text, seconds_text(stopwatch->seconds())));
}

void Console::warning(std::string_view text) { labelled("warning", "1;33", text); }

void Console::error(std::string_view text) { labelled("error", "1;31", text); }

void Console::line(std::string_view text) {
  end_progress();
  to_standard_error(as_lines(text));
}

void Console::labelled(std::string_view label, std::string_view color, std::string_view text) {
  end_progress();
  to_standard_error(wants_color(STDERR_FILENO)
                        ? fmt::format("\x1b[{}m{}:\x1b[0m {}", color, label, as_lines(text))
                        : fmt::format("{}: {}", label, as_lines(text)));
}

void Console::progress(const Progress& progress) {
  const bool was_waiting = std::exchange(waiting_, progress.stage == Progress::Stage::Waiting);
  if (waiting_ && !was_waiting) summary("Waiting for another writer to finish.");
  if (waiting_ || quiet_ || !terminal_) return;
  if (!bar_) bar_.emplace();
  if (!bar_->update(progress)) return;
  // Some terminals wrap as soon as the last cell is written.
  to_standard_error(fmt::format("\r{}\x1b[K", bar_->line(terminal_width(STDERR_FILENO) - 1)));
  bar_drawn_ = true;
}

void Console::end_progress() {
  if (std::exchange(bar_drawn_, false)) to_standard_error("\r\x1b[K");
  bar_.reset();
}

}  // namespace varve::shell
