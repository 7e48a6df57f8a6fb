#include "storage/ingest/stream/text_stream.h"

#include <fmt/format.h>
#include <simdjson.h>

#include <algorithm>
#include <utility>

#include "storage/base/assert.h"
#include "storage/value/text.h"
#include "varve/error.h"

namespace varve {

namespace {

/// The shortest hole within a line. Fewer NULs are text.
constexpr std::string_view kHole("\0\0\0\0\0\0\0\0", 8);

}  // namespace

std::size_t count_lines(std::string_view text) {
  std::size_t count = 0;
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (text[i] == '\n' || (text[i] == '\r' && text.substr(i + 1, 1) != "\n")) ++count;
  }
  return count;
}

std::size_t line_size(std::string_view text, bool ended) {
  const std::size_t end =
      std::ranges::find_if(text, [](char c) { return c == '\n' || c == '\r'; }) - text.begin();
  if (end == text.size() || text.substr(end) == "\r") return ended ? text.size() : 0;
  return end + (text.substr(end, 2) == "\r\n" ? 2 : 1);
}

std::string_view trim(std::string_view text) {
  static constexpr std::string_view kSpaces[] = {" ",      "\t",     "\r",    "\n",
                                                 "\u00a0", "\u202f", "\ufeff"};
  const auto visible = [](char c) { return c > ' ' && c < 0x7f; };
  for (std::size_t before = 0; text.size() != before && !text.empty();) {
    if (visible(text.front()) && visible(text.back())) break;
    before = text.size();
    for (const std::string_view space : kSpaces) {
      if (text.starts_with(space)) text.remove_prefix(space.size());
      if (text.ends_with(space)) text.remove_suffix(space.size());
    }
  }
  return text;
}

TextStream::TextStream(std::unique_ptr<ByteSource> bytes, std::string label,
                       const InputOptions& options,
                       const std::optional<std::string>& settled_encoding)
    : label_(std::move(label)),
      encoding_(std::make_shared<std::string>(settled_encoding.value_or(options.encoding))),
      mending_(options),
      buffer_(transcode(std::move(bytes), *encoding_, !settled_encoding, label_), 1 << 18) {}

TextStream::TextStream(const TextStream& file, TextBuffer block)
    : label_(file.label_),
      encoding_(file.encoding_),
      mending_(file.mending_),
      buffer_(std::move(block)),
      line_feeds_(file.line_feeds_) {}

bool TextStream::fill() {
  if (data().size() >= kMaxRecordBytes) {
    fail("this line or record is longer than the limit of 64 MiB; is a quote left open?");
  }
  if (!buffer_.fill()) return false;
  inspect();
  return true;
}

void TextStream::feed(TextBuffer& block) {
  VARVE_ASSERT(data().size() < kMaxRecordBytes);  // Or fill() would have refused it.
  buffer_.take_from(block, std::min(block.data().size(), kMaxRecordBytes - data().size()));
  inspect();
}

void TextStream::inspect() {
  std::string_view whole = data();
  // No record ends within a character that the buffer cuts in two.
  while (!ended() && !whole.empty() && (whole.back() & 0x80) != 0) whole.remove_suffix(1);
  suspect_ = !simdjson::validate_utf8(whole.data(), whole.size());
  is_unusual_ = suspect_ || trail_ != nullptr;
  has_nul_ = data().find('\0') != std::string_view::npos;
  line_feeds_ = line_feeds_ || whole.find('\n') != std::string_view::npos;
}

std::size_t TextStream::whole_line(std::size_t from) const {
  const std::string_view text = data().substr(from);
  const std::size_t size = line_feeds_ ? text.find('\n') + 1 : line_size(text, ended());
  return size == 0 && ended() ? text.size() : size;
}

std::size_t TextStream::reach_line() {
  while (true) {
    pass_hole();
    std::size_t size = whole_line(0);
    if (has_nul_) {
      const std::size_t hole = data().substr(0, size > 0 ? size : data().size()).find(kHole);
      if (hole != std::string_view::npos) size = hole + kHole.size();
    }
    if (size == 0) {
      if (!fill()) return 0;
    } else if (trim(data().substr(0, size)).empty()) {
      skip(size);
    } else {
      return size;
    }
  }
}

bool TextStream::take_line(Record& record) {
  while (const std::size_t size = reach_line()) {
    if (take_broken_line(record)) return true;
    take_lines(size, 1, record);
    if (!trim(record.raw).empty()) return true;  // It may have been nothing but colours.
  }
  return false;
}

void TextStream::take_lines(std::size_t size, std::size_t lines, Record& record) {
  record.fault.clear();
  take(size, lines, record);
  mend(record);
  record.raw = record.raw.substr(0, record.raw.find_last_not_of("\r\n") + 1);
}

bool TextStream::mend(Record& record) {
  if (!mending_.is_wanted()) return false;
  mended_.clear();
  const std::string_view before = std::exchange(record.raw, mending_.apply(record.raw, mended_));
  if (before.data() == record.raw.data()) return false;
  if (is_utf8(record.raw)) record.fault.clear();
  return true;
}

void TextStream::pass_hole() {
  if (has_nul_) consume(std::min(data().find_first_not_of('\0'), data().size()));
}

bool TextStream::take_up_to_hole(Record& record) {
  pass_hole();
  const std::size_t size = data().substr(0, data().find('\n')).find(kHole);
  if (size == std::string_view::npos) return false;
  take(size, 0, record);
  record.fault = excerpt(record.raw) + " is cut short by a run of NUL bytes, as a crash leaves";
  return true;
}

bool TextStream::advance_to(std::uint64_t offset, std::uint64_t line) {
  VARVE_ASSERT(offset >= offset_);
  while (offset - offset_ > data().size()) {
    if (buffer_.seek(offset)) {
      offset_ = offset;
    } else {
      consume(data().size());
      if (!fill()) return false;
    }
  }
  consume(offset - offset_);
  line_ = line;
  return true;
}

void TextStream::leave_trail(Trail& trail) {
  trail_ = &trail;
  is_unusual_ = true;
}

void TextStream::note(Record& record) {
  if (trail_ != nullptr) trail_->add(offset_, record.raw);
  if (!suspect_ || is_utf8(record.raw)) return;
  record.fault = fmt::format(
      "{} is not valid {}; --invalid-text replace reads stray bytes as U+FFFD, and if the whole "
      "file is in another encoding, name that, as in --encoding windows-1252",
      excerpt(trim(record.raw)), encoding().empty() ? "UTF-8" : printable(encoding()));
}

void TextStream::fail(std::string_view cause, std::size_t ahead) const {
  throw LineFault(fmt::format("{}, line {}", label_, line_ + ahead), cause);
}

}  // namespace varve
