#include "storage/ingest/stream/text_stream.h"

#include <fmt/format.h>
#include <simdjson.h>

#include <algorithm>

#include "storage/value/text.h"
#include "varve/error.h"

namespace varve {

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

TextStream::TextStream(std::unique_ptr<ByteSource> bytes, const Input& input)
    : label_(file_label(input.file)),
      encoding_(input.options.encoding),
      buffer_(transcode(decompress(std::move(bytes), label_), encoding_, label_), 1 << 18) {}

TextStream::TextStream(const TextStream& file, TextBuffer block)
    : label_(file.label_),
      encoding_(file.encoding_),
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
  line_feeds_ = line_feeds_ || whole.find('\n') != std::string_view::npos;
}

bool TextStream::take_line(Record& record) {
  while (true) {
    const std::string_view text = data();
    std::size_t size = line_feeds_ ? text.find('\n') + 1 : line_size(text, ended());
    if (size == 0 && ended()) size = text.size();
    if (size == 0) {
      if (!fill()) return false;
      continue;
    }
    record.fault.clear();
    take(size, 1, record);
    record.raw = record.raw.substr(0, record.raw.find_last_not_of("\r\n") + 1);
    if (!trim(record.raw).empty()) return true;
  }
}

void TextStream::check_encoding(Record& record) const {
  if (is_utf8(record.raw)) return;
  record.fault =
      fmt::format("{} is not valid {}; name the file's encoding, as in --encoding windows-1252",
                  excerpt(trim(record.raw)), encoding_.empty() ? "UTF-8" : printable(encoding_));
}

void TextStream::fail(std::string_view cause, std::size_t ahead) const {
  throw Error(Error::Kind::Data, fmt::format("{}, line {}: {}", label_, line_ + ahead, cause));
}

}  // namespace varve
