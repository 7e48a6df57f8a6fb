#pragma once

#include <deque>
#include <string>
#include <string_view>

#include "varve/input.h"

namespace varve {

/// Keeps texts that a reader has made up, padded as TextBuffer describes.
class Scratch {
 public:
  std::string_view keep(std::string_view text);
  /// Ends the life of them all, and keeps their memory.
  void clear() { used_ = 0; }

 private:
  std::deque<std::string> texts_;
  std::size_t used_ = 0;
};

/// `text` itself if it has none of a terminal's escape sequences.
std::string_view without_colours(std::string_view text, Scratch& scratch);

/// What --invalid-text replace and --strip-colours do.
class Mending {
 public:
  explicit Mending(const InputOptions& options)
      : replaces_(options.invalid_text == "replace"), strips_(options.strip_colours) {}

  bool is_wanted() const { return replaces_ || strips_; }
  /// `text` itself if nothing is to be mended.
  std::string_view apply(std::string_view text, Scratch& scratch) const;

 private:
  bool replaces_;
  bool strips_;
};

}  // namespace varve
