#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "storage/ingest/stream/buffer.h"
#include "storage/ingest/stream/mending.h"
#include "storage/ingest/stream/record.h"
#include "storage/ingest/stream/trail.h"
#include "varve/input.h"

namespace varve {

/// Line feeds, CRLFs and lone carriage returns.
std::size_t count_lines(std::string_view text);

/// The size of the first line with its ending. 0 if more text is needed to know it.
std::size_t line_size(std::string_view text, bool ended);

/// Without the white space around it, no-break spaces included.
std::string_view trim(std::string_view text);

/// A reader cannot go on from the line at which its text stands.
struct LineFault : Error {
  LineFault(const std::string& place, std::string_view why)
      : Error(Kind::Data, place + ": " + std::string(why)), cause(why) {}

  std::string cause;
};

static_assert(TextBuffer::kPadding >= kCellPadding);

/// The text of a file as UTF-8, whatever its encoding, with a count of lines.
class TextStream {
 public:
  /// `label` names the file in messages. If `settled_encoding` is given, the file's first bytes
  /// decide nothing; empty is UTF-8.
  TextStream(std::unique_ptr<ByteSource> bytes, std::string label, const InputOptions& options,
             const std::optional<std::string>& settled_encoding = {});

  const std::string& label() const { return label_; }
  /// What the text is converted from, or "".
  const std::string& encoding() const { return *encoding_; }
  const Mending& mending() const { return mending_; }

  /// The unread text, padded as TextBuffer describes.
  std::string_view data() const { return buffer_.data(); }
  bool ended() const { return buffer_.ended(); }
  std::uint64_t line() const { return line_; }

  /// For when data() holds no whole record. As TextBuffer::fill, but refuses an overlong record.
  bool fill();

  /// Whether a line feed has been seen. Until then, it is not known what ends a line.
  bool has_line_feeds() const { return line_feeds_; }
  /// Gives away the source and the unread text. From then on, text comes only by feed().
  TextBuffer detach() { return std::exchange(buffer_, TextBuffer()); }
  /// Takes over the text of `block`, or as much as keeps data() within the limit of a record.
  void feed(TextBuffer& block);
  /// A stream of a later `block` of the file, which it borrows. Its lines count from 1. Call
  /// inspect() before reading it, on any thread.
  TextStream fork(const TextBuffer& block) const { return {*this, block.borrow()}; }
  /// Looks over new text for its encoding and line endings.
  void inspect();
  /// Counts the lines that `fork` has read as the next ones.
  void join(const TextStream& fork) { line_ += fork.line_ - 1; }

  /// Passes over text that is no record.
  void skip(std::size_t size) {
    line_ += count_lines(data().substr(0, size));
    consume(size);
  }

  /// Makes a record of the next `size` bytes, which hold `lines` line endings.
  void take(std::size_t size, std::size_t lines, Record& record) {
    record.raw = {data().data(), size};
    record.line = line_;
    if (is_unusual_) [[unlikely]]
      note(record);
    line_ += lines;
    consume(size);
  }
  /// Applies the Mending to a record that was just taken. Returns whether `record.raw` has changed.
  bool mend(Record& record);

  /// The size, with its ending, of the line that begins `from` bytes on. 0 if it is not whole yet.
  std::size_t whole_line(std::size_t from) const;
  /// Takes the next line that is not blank, mended, and leaves its ending out of `record.raw`.
  bool take_line(Record& record);
  /// The same for exactly so many bytes.
  void take_lines(std::size_t size, std::size_t lines, Record& record);
  /// Passes over what take_line() would, and gives the size of the line that it would take, or 0.
  std::size_t reach_line();

  /// A crash or a truncation leaves *holes*: runs of NUL bytes where text should be. One before a
  /// record is passed over. If one cuts the next line short, this takes that part, with a fault.
  bool take_broken_line(Record& record) { return has_nul_ && take_up_to_hole(record); }

  /// How many bytes lie before data(). Not kept up after detach().
  std::uint64_t offset() const { return offset_; }
  /// Goes on from a later place, on which `line` begins. False if the text is known to be shorter.
  bool advance_to(std::uint64_t offset, std::uint64_t line);
  /// From now on every record is added to `trail`, which must outlive the stream.
  void leave_trail(Trail& trail);

  /// A follower's word that data() has waited long enough for a further line to belong to it.
  bool overdue = false;

  /// Throws LineFault, naming the file and the line that lies `ahead` lines on.
  [[noreturn]] void fail(std::string_view cause, std::size_t ahead = 0) const;

 private:
  TextStream(const TextStream& file, TextBuffer block);

  void consume(std::size_t size) {
    buffer_.consume(size);
    offset_ += size;
  }
  void note(Record& record);
  void pass_hole();
  bool take_up_to_hole(Record& record);

  std::string label_;
  std::shared_ptr<std::string> encoding_;  // The source sets it, and forks read it.
  Mending mending_;
  Scratch mended_;
  TextBuffer buffer_;
  std::uint64_t line_ = 1;
  std::uint64_t offset_ = 0;
  Trail* trail_ = nullptr;
  bool suspect_ = false;     // The buffer has bad UTF-8 somewhere.
  bool is_unusual_ = false;  // That, or there is a trail.
  bool has_nul_ = false;
  bool line_feeds_ = false;  // The file has some, so a lone carriage return ends no log line.
};

}  // namespace varve
