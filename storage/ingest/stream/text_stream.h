#pragma once

#include <string>
#include <string_view>
#include <utility>

#include "storage/ingest/stream/buffer.h"
#include "storage/ingest/stream/record.h"
#include "varve/input.h"

namespace varve {

/// Line feeds, CRLFs and lone carriage returns.
std::size_t count_lines(std::string_view text);

/// The size of the first line with its ending. 0 if more text is needed to know it.
std::size_t line_size(std::string_view text, bool ended);

/// Without the white space around it, no-break spaces included.
std::string_view trim(std::string_view text);

static_assert(TextBuffer::kPadding >= kCellPadding);

/// The text of a file as UTF-8, whatever its compression and encoding, with a count of lines.
class TextStream {
 public:
  TextStream(std::unique_ptr<ByteSource> bytes, const Input& input);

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
    buffer_.consume(size);
  }

  /// Makes a record of the next `size` bytes, which hold `lines` line endings.
  void take(std::size_t size, std::size_t lines, Record& record) {
    record.raw = {data().data(), size};
    record.line = line_;
    if (suspect_) check_encoding(record);
    line_ += lines;
    buffer_.consume(size);
  }

  /// Takes the next line that is not blank, and leaves its ending out of `record.raw`.
  bool take_line(Record& record);

  /// Throws Error::Kind::Data, naming the file and the line that lies `ahead` lines on.
  [[noreturn]] void fail(std::string_view cause, std::size_t ahead = 0) const;

 private:
  TextStream(const TextStream& file, TextBuffer block);

  void check_encoding(Record& record) const;

  std::string label_;
  std::string encoding_;
  TextBuffer buffer_;
  std::uint64_t line_ = 1;
  bool suspect_ = false;     // The buffer has bad UTF-8 somewhere.
  bool line_feeds_ = false;  // The file has some, so a lone carriage return ends no log line.
};

}  // namespace varve
