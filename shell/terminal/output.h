#pragma once

#include <ostream>
#include <streambuf>
#include <string>
#include <string_view>
#include <vector>

#include "varve/result.h"

namespace varve::shell {

/// Thrown when nobody reads the output any more, as after `| head`.
struct ClosedPipe {};

/// In cells. 80 if the terminal does not say.
std::size_t terminal_width(int descriptor);
/// Whether `descriptor` is a terminal that understands escape sequences.
bool capable_terminal(int descriptor);
bool wants_color(int descriptor);

/// Where results go. A failed write throws, from whatever call caused it.
class Output : private std::streambuf {
 public:
  /// Standard output.
  Output();
  /// Creates or empties a file.
  explicit Output(const std::string& file);
  Output(const Output&) = delete;
  Output& operator=(const Output&) = delete;
  /// Drops what has not been flushed.
  ~Output() override;

  bool terminal() const { return terminal_; }
  Display display() const;

  /// For any text: on a terminal its control characters become escapes.
  std::ostream& text();
  void line(std::string_view line) { text() << line << '\n'; }
  /// For what the library has rendered for display(), which is safe already and may have colours.
  std::ostream& rendered();
  void flush();
  /// Throws ClosedPipe if nobody could read what it would write.
  void require_reader() const;
  /// These two write what they can without waiting long for a reader. They throw as
  /// require_reader() does. The first tells whether it can take another line.
  bool has_room();
  /// Whether all that it was given is out of its hands: a file has it durably, or a pipe's reader
  /// has taken it.
  bool has_arrived();

 private:
  Output(int descriptor, std::string name);

  int_type overflow(int_type next) override;
  std::ostream& stream(bool escaping);
  void drain(std::size_t size);
  bool drain_while_there_is_room();
  void write_all(std::string_view bytes);

  int descriptor_;
  std::string name_;
  bool terminal_;
  bool escaping_ = false;
  bool has_arrived_ = true;
  std::vector<char> buffer_;
  std::ostream stream_{this};
};

}  // namespace varve::shell
