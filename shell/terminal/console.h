#pragma once

#include <string_view>

#include "terminal/progress_bar.h"

namespace varve::shell {

/// Standard error: everything that is not a result. Control characters become escapes.
class Console {
 public:
  Console();
  Console(const Console&) = delete;
  Console& operator=(const Console&) = delete;
  ~Console() { end_progress(); }

  /// Leaves out summaries and progress.
  void set_quiet(bool quiet) { quiet_ = quiet; }

  /// What was done. On a terminal, the time on `stopwatch` follows.
  void summary(std::string_view text, const Stopwatch* stopwatch = nullptr);
  void warning(std::string_view text);
  void error(std::string_view text);
  void line(std::string_view text);

  void progress(const Progress& progress);
  /// Takes the bar off the screen. Call it before a result is written.
  void end_progress();

 private:
  void labelled(std::string_view label, std::string_view color, std::string_view text);

  bool terminal_;
  bool quiet_ = false;
  bool waiting_ = false;
  bool bar_drawn_ = false;
  std::optional<ProgressBar> bar_;
};

}  // namespace varve::shell
