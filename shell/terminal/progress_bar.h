#pragma once

#include <chrono>
#include <optional>
#include <string>

#include "varve/options.h"

namespace varve::shell {

class Stopwatch {
 public:
  double seconds() const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
  }

 private:
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

/// Turns the library's reports of progress into a line with a bar, a rate and the time left.
class ProgressBar {
 public:
  /// Whether it is time to draw again. Work that ends quickly is never drawn.
  bool update(const Progress& progress);
  /// At most `width` cells, so that it never wraps.
  std::string line(std::size_t width) const;

 private:
  std::string figures() const;

  Progress latest_;
  Stopwatch since_drawn_;
  std::optional<Stopwatch> in_stage_;
  std::uint64_t done_at_start_ = 0;
};

}  // namespace varve::shell
