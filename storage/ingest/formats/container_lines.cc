#include "storage/ingest/formats/container_lines.h"

#include "storage/ingest/cells/numbers.h"
#include "storage/ingest/formats/escapes.h"
#include "storage/ingest/formats/json_object.h"
#include "storage/value/calendar.h"
#include "storage/value/text.h"

namespace varve {
namespace {

constexpr std::size_t kDockerPiece = 16 << 10;
/// How far to look for the end of a line that is not surely cut.
constexpr std::size_t kMostLinesAhead = 1000;

bool take_prefix(std::string_view& in, std::string_view prefix) {
  if (!in.starts_with(prefix)) return false;
  in.remove_prefix(prefix.size());
  return true;
}

std::string_view without_ending(std::string_view line) {
  return line.substr(0, line.find_last_not_of("\r\n") + 1);
}

}  // namespace

/// `{"log":"TEXT\n","stream":"stdout","time":"..."}`, perhaps with `attrs` before the time.
std::optional<LinePiece> docker_piece(std::string_view line) {
  std::string_view in = line;
  if (!take_prefix(in, "{\"log\":")) [[likely]]
    return {};
  take_char(in, ' ');
  const std::size_t end = in.starts_with('"') ? json_string_extent(in) : 0;
  if (end == 0) return {};
  LinePiece piece{{line.data(), in.data() + 1}, in.substr(1, end - 2), trim(in.substr(end - 1))};
  in = piece.tail;
  const auto take_token = [&](std::string_view token) {
    take_char(in, ' ');
    return take_prefix(in, token);
  };
  if (!take_token("\",") || !take_token("\"stream\":")) return {};
  piece.is_stderr = take_token("\"stderr\",");
  if (!piece.is_stderr && !take_token("\"stdout\",")) return {};
  in.remove_prefix(in.rfind(',') + 1);
  if (!take_token("\"time\":") || !in.ends_with("\"}")) return {};
  const std::size_t last = piece.text.size() - 1;
  piece.is_open = last == 0 || !piece.text.ends_with('n') ||
                  (last - piece.text.find_last_not_of('\\', last - 1)) % 2 == 1;
  piece.is_surely_cut = piece.is_open && piece.text.size() >= kDockerPiece;
  return piece;
}

/// `2025-03-04T10:00:01.2Z stdout P TEXT`, with `F` for the last piece.
std::optional<LinePiece> cri_piece(std::string_view line) {
  line = without_ending(line);
  std::string_view in = line;
  if (take_run(in, "0123456789-+:.TZ").size() < 20 || line[10] != 'T') return {};
  LinePiece piece;
  piece.is_stderr = take_prefix(in, " stderr ");
  if (!piece.is_stderr && !take_prefix(in, " stdout ")) return {};
  piece.is_surely_cut = piece.is_open = take_char(in, 'P');
  if ((!piece.is_open && !take_char(in, 'F')) || (!take_char(in, ' ') && !in.empty())) return {};
  piece.head = {line.data(), in.data()};
  piece.text = in;
  return piece;
}

bool PieceJoiner::take_line(Record& record) {
  while (joined_.empty()) {
    const std::size_t size = text_.reach_line();
    if (size == 0) return false;
    if (text_.take_broken_line(record)) return true;
    if (const auto piece = split_(text_.data().substr(0, size)); !piece || !piece->is_open) {
      text_.take_lines(size, 1, record);
      if (!trim(record.raw).empty()) return true;  // It may have been nothing but colours.
    } else if (const std::optional<Group> group = reach_group()) {
      join(*group, record);
    } else {
      return false;
    }
  }
  Joined& first = joined_.front();
  scratch_.clear();
  record.line = first.line;
  // Only now can it be checked, since a cut may fall within a character.
  record.raw = text_.mending().apply(scratch_.keep(first.text.append(first.tail)), scratch_);
  record.fault = is_utf8(record.raw) ? "" : invalid_escapes(record.raw);
  joined_.pop_front();
  return true;
}

/// Nothing if more text is needed.
std::optional<PieceJoiner::Group> PieceJoiner::reach_group() {
  Group group;
  bool is_open[2] = {false, false};
  bool is_cut[2] = {false, false};
  while (group.size == 0 || is_cut[0] || is_cut[1] ||
         ((is_open[0] || is_open[1]) && group.lines < kMostLinesAhead)) {
    const std::string_view line = text_.data().substr(group.size, text_.whole_line(group.size));
    if (line.empty()) {
      if (text_.fill()) continue;
      if (text_.ended() || (text_.overdue && !is_cut[0] && !is_cut[1])) break;
      return {};
    }
    if (const std::optional<LinePiece> piece = split_(line)) {
      const std::size_t stream = piece->is_stderr ? 1 : 0;
      is_open[stream] = piece->is_open;
      is_cut[stream] = piece->is_surely_cut;
      if (!piece->is_open) group.ended[stream] = group.size + line.size();
    } else if (!trim(line).empty()) {
      break;
    }
    group.size += line.size();
    ++group.lines;
  }
  return group;
}

void PieceJoiner::join(const Group& group, Record& record) {
  Joined* open[2] = {nullptr, nullptr};
  std::uint64_t line = text_.line();
  for (std::size_t at = 0, size = 0; at < group.size; at += size, ++line) {
    size = text_.whole_line(at);
    const std::optional<LinePiece> piece = split_(text_.data().substr(at, size));
    if (!piece) continue;
    const std::size_t stream = piece->is_stderr ? 1 : 0;
    if (open[stream] == nullptr)
      open[stream] = &joined_.emplace_back(Joined{line, std::string(piece->head), piece->tail});
    open[stream]->text += piece->text;
    if (!piece->is_surely_cut && !(piece->is_open && at < group.ended[stream]))
      open[stream] = nullptr;
  }
  for (const Joined* joined : open) {
    if (joined == nullptr) continue;
    reader_.remarks.push_back({joined->line,
                               "this is only the start of a long line; its rest does "
                               "not follow, and may begin the log's next file"});
    ++reader_.revision;
  }
  text_.take(group.size, group.lines, record);
}

}  // namespace varve
