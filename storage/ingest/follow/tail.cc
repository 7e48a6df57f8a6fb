#include "storage/ingest/follow/tail.h"

#include <fmt/format.h>

#include <algorithm>
#include <filesystem>
#include <iterator>
#include <utility>

#include "storage/base/assert.h"
#include "storage/ingest/formats/options.h"
#include "storage/ingest/load/rotation.h"
#include "storage/value/text.h"

namespace varve {
namespace {

using namespace std::chrono_literals;

/// How long an entry waits for a further line, and a record for its closing quote or bracket.
constexpr auto kEntryPatience = 1s;
constexpr auto kRecordPatience = 5s;
/// A rotated file that has not changed for so long is taken to be finished.
constexpr auto kFinishedAfter = 3s;

/// Whether the text has so many bytes from `offset` on. It then stands there.
bool reach(TextStream& text, std::uint64_t offset, std::size_t size, std::uint64_t line = 1) {
  if (!text.advance_to(offset, line)) return false;
  while (text.data().size() < size) {
    if (!text.fill()) return false;
  }
  return true;
}

/// If the text reaches the bookmark, it is left standing there.
Tail::Likeness follow_trail(TextStream& text, const Bookmark& bookmark) {
  text.fill();  // Until then it is not known whether the source can seek.
  for (const Trail::Mark& mark : bookmark.trail.marks) {
    if (!reach(text, mark.offset, mark.size)) {
      return &mark == bookmark.trail.marks.data() ? Tail::Likeness::Other : Tail::Likeness::Short;
    }
    if (Trail::checksum_of(text.data().substr(0, mark.size)) != mark.checksum)
      return Tail::Likeness::Other;
  }
  if (!reach(text, bookmark.offset - 1, 1)) return Tail::Likeness::Short;
  text.advance_to(bookmark.offset, bookmark.line);
  return Tail::Likeness::Reaches;
}

}  // namespace

std::string short_name(const std::string& path) {
  std::error_code ignored;
  const std::string here = (std::filesystem::current_path(ignored) / "").string();
  return file_label(here.size() > 1 && path.starts_with(here) ? path.substr(here.size()) : path);
}

bool Tail::must_be_whole() const {
  return mark.path.ends_with(".bz2") || mark.path.ends_with(".xz") || mark.path.ends_with(".lz4");
}

bool Tail::is_ready() const { return !must_be_whole() || file.has_rested(kFinishedAfter); }

/// Where bad rows are skipped, the first line of a new file must not be able to pass it off as
/// compressed, or as of another encoding than the files before it.
std::optional<TextStream> Tail::open(WatchedFile::Window& window) {
  if (must_be_whole()) window = {.ends = true};
  std::unique_ptr<ByteSource> bytes = file.bytes(window);
  if (!bytes) return {};
  if (!is_known()) mark.sniffs = !skips_bad_rows(options()) || log_->memory.dialect.format.empty();
  const std::string label = short_name(mark.path);
  if (mark.sniffs || Rotation(mark.path).is_compressed) bytes = decompress(std::move(bytes), label);
  const std::string& encoding =
      options().encoding.empty() ? log_->memory.encoding : options().encoding;
  return TextStream(std::move(bytes), label, options(),
                    mark.sniffs ? std::nullopt : std::optional(encoding));
}

bool Tail::resume() {
  if (!is_known()) mark.dialect = {};
  window_.ends = window_.was_truncated = false;
  std::size_t* const allowance = std::exchange(window_.allowance, nullptr);
  text_ = open(window_);
  if (!text_) return false;
  const Likeness likeness = is_known() ? follow_trail(*text_, mark) : Likeness::Reaches;
  if (!must_be_whole()) window_.allowance = allowance;
  if (likeness != Likeness::Reaches) {
    close_text();
    seen_ = mark.offset;
    is_due_ = false;
    if (likeness == Likeness::Other || !mark.is_short) lose(true);
    return false;
  }
  mark.is_short = false;
  text_->leave_trail(mark.trail);
  return true;
}

void Tail::drain(const IngestSink& sink, std::size_t& allowance, bool is_superseded) {
  is_due_ = file.take_news() || is_due_;
  if (!is_ready() || (!text_ && !is_due_)) return;
  if (!must_be_whole()) window_.allowance = &allowance;
  try {
    if (!text_ && !resume()) return;
    const bool is_finished =
        is_superseded && !is_due_ && file.has_rested(kFinishedAfter) && !text_->data().empty();
    window_.ends = must_be_whole() || (is_finished && !mark.was_truncated);
    text_->overdue = !text_->data().empty() && Clock::now() - waiting_since_ >= kEntryPatience;
    read_past_faults(sink);
    if (is_finished && mark.was_truncated && !text_->data().empty()) {
      drop_line("the file was truncated in the middle of " + excerpt(trim(text_->data())), sink);
    }
  } catch (const DecodeFault& fault) {
    if (!log_->loader.is_lenient()) throw;
    if (!std::exchange(has_given_up_, true))
      log_->warnings.push_back(fmt::format("{}; it is passed over", fault.what()));
    has_ended_ = true;
  }
  note_position(sink);
  is_due_ = allowance == 0 && !has_ended_;
  if (window_.was_truncated) {
    lose(true);
  } else if (has_ended_ || text_->ended()) {
    close_text();
    has_ended_ = file.is_pipe();
  }
}

void Tail::read_past_faults(const IngestSink& sink) {
  Loader& loader = log_->loader;
  for (bool again = true; again;) {
    try {
      read(sink);
      // An open quote would hold up all the lines after it.
      again = loader.is_lenient() && reader_ && text_->offset() == mark.offset &&
              text_->whole_line(0) > 0 && Clock::now() - waiting_since_ >= kRecordPatience &&
              drop_line("the record that begins on this line has not been closed", sink);
    } catch (const LineFault& fault) {
      if (!loader.is_lenient()) throw;
      again = drop_line(fault.cause, sink);
    }
  }
}

void Tail::read(const IngestSink& sink) {
  while (is_dropping_) {
    const std::size_t size = text_->whole_line(0);
    text_->skip(size > 0 ? size : text_->data().size());
    is_dropping_ = size == 0 && !text_->ended();
    if (is_dropping_ && !text_->fill()) return;
  }
  Loader& loader = log_->loader;
  if (!reader_) {
    if (mark.dialect.format.empty()) {
      const Precedent precedent{log_->memory.dialect, skips_bad_rows(options())};
      mark.dialect = recognise(*text_, options(), loader.mapping(), precedent).value_or(Dialect{});
    }
    if (mark.dialect.format.empty()) return;
    if (mark.dialect.format == "xes" && !file.is_pipe()) {
      throw DecodeFault(text_->label(), "this is XML, which cannot be followed");
    }
    reader_ = make_reader(*text_, options(), loader.mapping(), mark.dialect);
  }
  if (text_->data().empty() && !text_->fill()) return;
  log_->has_read = true;
  loader.bind(*reader_, text_->label());
  loader.drain(*reader_, sink);
  // The bookmark must not get ahead of rows that wait for a later one to tell day from month.
  while (loader.waiting() && window_.allowance != nullptr && *window_.allowance == 0) {
    *window_.allowance = std::size_t{1} << 20;
    loader.drain(*reader_, sink);
  }
  if (text_->ended()) reader_->finish();
}

/// Returns whether there was a line.
bool Tail::drop_line(const std::string& cause, const IngestSink& sink) {
  const std::size_t whole = text_->whole_line(0);
  Record record;
  if (const std::size_t size = whole > 0 ? whole : text_->data().size(); size > 0)
    text_->take(size, whole > 0 ? 1 : 0, record);
  is_dropping_ = whole == 0 && !record.raw.empty();
  log_->has_read = true;
  log_->loader.set_label(text_->label());
  log_->loader.reject({.raw = record.raw.substr(0, 1 << 16),
                       .line = record.raw.empty() ? text_->line() : record.line},
                      {}, cause, sink);
  return !record.raw.empty();
}

void Tail::note_position(const IngestSink& sink) {
  if (!text_ || (is_known() && text_->offset() < mark.offset))
    return;  // It failed on its way there.
  if (log_->has_read) log_->loader.settle(sink);
  const bool was_waiting = seen_ > mark.offset;
  const bool has_moved = text_->offset() != mark.offset;
  if (has_moved || !was_waiting) waiting_since_ = Clock::now();
  mark.offset = text_->offset();
  mark.line = text_->line();
  seen_ = mark.offset + text_->data().size();
  if (!reader_ || !has_moved) return;
  mark.dialect.state = reader_->state();
  log_->memory.dialect = mark.dialect;
  log_->memory.encoding = text_->encoding();
  if (is_known() && !std::exchange(log_->has_checked_map, true)) {
    std::ranges::move(log_->loader.unmatched(*reader_), std::back_inserter(log_->warnings));
  }
}

void Tail::close_text() {
  reader_.reset();
  text_.reset();
}

void Tail::lose(bool by_truncation) {
  if (text_ && by_truncation) remainder_ = trim(text_->data());
  close_text();
  file.close();
  mark.is_lost = true;
  mark.was_truncated = mark.was_truncated || by_truncation;
}

void Tail::reject_remainder(const IngestSink& sink) {
  if (remainder_.empty()) return;
  const std::string rest = std::exchange(remainder_, {});
  log_->has_read = true;
  log_->loader.set_label(short_name(mark.path));
  log_->loader.reject({.raw = rest, .line = mark.line}, {},
                      "the file was truncated in the middle of " + excerpt(rest), sink);
}

void Tail::rest(bool closes_file) {
  if (file.is_pipe() || (text_ && is_due_) || has_partial_record() || is_dropping_) return;
  close_text();
  if (closes_file) file.close();
}

/// A file that cannot be decoded is like no other. Reading it reports why. It must be open.
template <typename Question, typename Answer>
Answer Tail::ask(Answer otherwise, const Question& question) {
  try {
    WatchedFile::Window window;
    std::optional<TextStream> text = open(window);
    VARVE_ASSERT(text.has_value());
    return question(*text);
  } catch (const DecodeFault&) {
    return otherwise;
  }
}

std::optional<std::string> Tail::opening() {
  try {
    WatchedFile::Window window;
    std::optional<TextStream> text = open(window);
    if (!text) return {};
    text->fill();
    return std::string(text->data());
  } catch (const DecodeFault&) {
    return "";
  }
}

Tail::Likeness Tail::compare(const Tail& original) {
  return ask(Likeness::Other, [&](TextStream& text) { return follow_trail(text, original.mark); });
}

bool Tail::is_longer_than(std::uint64_t size) {
  return ask(false, [&](TextStream& text) { return text.fill() && reach(text, size, 1); });
}

void Tail::forget(bool has_remainder) {
  lose(false);
  mark.trail = {};
  mark.provenance = {};
  if (has_remainder) remainder_.clear();
}

void Tail::succeed(const Tail& original, Likeness likeness) {
  close_text();
  const Bookmark own = std::exchange(mark, original.mark);
  mark.path = own.path;
  mark.device = own.device;
  mark.inode = own.inode;
  mark.sniffs = own.sniffs;
  mark.provenance = {mark.provenance.name, mark.provenance.target, own.provenance.born};
  mark.is_lost = false;
  mark.is_short = likeness == Likeness::Short;
  log_ = original.log_;
  is_due_ = true;
}

}  // namespace varve
