#include "storage/ingest/suggest/raw_text.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <re2/re2.h>

#include <algorithm>
#include <iterator>
#include <map>

#include "storage/ingest/formats/line_format.h"
#include "storage/ingest/formats/options.h"
#include "storage/value/text.h"

namespace varve {
namespace {

constexpr std::size_t kLinesLookedAt = 1000;

struct TimeShape {
  const char* pattern;
  const char* format;  // If it is not recognised without one.
};

/// Of two that fit equally many lines at the same place, the earlier one is taken.
constexpr TimeShape kTimeShapes[] = {
    {R"(\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d:\d{1,3}\b)", "%F %T:%L"},
    {R"(\d{4}[-/.]\d\d?[-/.]\d\d?(?:[T_]| +| - )\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?)"
     R"((?:Z| UTC| ?[-+]\d\d:?\d\d)?)",
     ""},
    {R"(\d{4}-\d\d-\d\d-\d\d\.\d\d\.\d\d\.\d+)", "%F-%H.%M.%S.%f"},
    {R"(\d{8}-\d\d?:\d\d?:\d\d?:\d{1,3})", "%Y%m%d-%T:%L"},
    {R"(\d{8}T\d{6}(?:\.\d+)?Z?)", ""},
    {R"(\d\d?[-/ ][A-Z][a-z]{2}[-/ ]\d{4}[ :]\d\d:\d\d:\d\d(?:[.,]\d+)?(?: GMT| [-+]\d{4})?)", ""},
    {R"((?:[A-Z][a-z]{2} )?[A-Z][a-z]{2} +\d\d?,? (?:\d{4} )?\d\d?:\d\d:\d\d(?:[.,]\d+)?)"
     R"((?: [AP]M| UTC)?(?: (?:19|20)\d\d\b)?)",
     ""},
    {R"(\d\d?[-/.]\d\d?[-/.]\d\d(?:\d\d)?,? \d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: [AP]M)?)", ""},
    {R"(\d\d[01]\d[0-3]\d [0-2]\d[0-5]\d[0-5]\d\b)", "%y%m%d %H%M%S"},
    {R"([01]\d-[0-3]\d \d\d:\d\d:\d\d\.\d+)", "%m-%d %T.%f"},
    {R"([01]\d\.[0-3]\d \d\d:\d\d:\d\d)", "%m.%d %T"},
    {R"([01]\d[0-3]\d \d\d:\d\d:\d\d\.\d+)", "%m%d %T.%f"},
    {R"(\b1\d{9}(?:\.\d+|\d{3})?\b)", ""}};

using Lines = std::vector<std::string>;

re2::StringPiece piece(std::string_view text) { return {text.data(), text.size()}; }

std::size_t count_matching(const Lines& lines, const std::string& pattern) {
  const RE2 regex(pattern);
  return std::ranges::count_if(
      lines, [&](const std::string& line) { return RE2::PartialMatch(line, regex); });
}

/// The shape that the most lines have near their beginning, or null if few have any.
const TimeShape* commonest_time(const Lines& lines) {
  const TimeShape* best = nullptr;
  double most = 0;
  for (const TimeShape& shape : kTimeShapes) {
    const RE2 regex(fmt::format("({})", shape.pattern));
    // A bare number is the last resort, and a time further on is likelier to be in the message.
    const double weight = &shape == std::end(kTimeShapes) - 1 ? 0.5 : 1;
    double score = 0;
    for (const std::string& line : lines) {
      re2::StringPiece found;
      if (RE2::PartialMatch(piece(line).substr(0, 200), regex, &found))
        score += weight / (1 + (found.data() - line.data()) / 200.0);
    }
    if (score <= most) continue;
    most = score;
    best = &shape;
  }
  return best != nullptr && 20 * count_matching(lines, best->pattern) >= lines.size() ? best
                                                                                      : nullptr;
}

/// The rows of the delimiter that splits nearly all of them alike, or none.
struct Grid {
  char delimiter = 0;
  std::vector<std::vector<std::string>> rows;  // Only those of the usual width.
  bool is_complete = false;                    // There are no others.
};

Grid find_table(const TextStream& text, const InputOptions& options,
                const std::string& delimiters) {
  Grid best;
  for (const char delimiter : delimiters) {
    CsvScanner scanner(csv_syntax(options, delimiter));
    std::map<std::size_t, Grid> by_width;
    std::size_t rows = 0;
    Record record;
    for (std::size_t at = 0, size = 0; rows < kLinesLookedAt && at < text.data().size();
         at += size) {
      size = scanner.scan(text.data().substr(at), text.ended(), record).size;
      if (size == 0) break;
      if (!record.fault.empty() || trim(text.data().substr(at, size)).empty()) continue;
      ++rows;
      if (record.cells.size() < 2) continue;
      std::vector<std::string>& row = by_width[record.cells.size()].rows.emplace_back();
      for (const Cell& cell : record.cells) row.emplace_back(trim(cell.text));
    }
    for (auto& [width, table] : by_width) {
      // A few lines may be a title, or broken.
      const bool is_regular =
          2 * table.rows.size() >= rows && rows - table.rows.size() <= 5 + rows / 20;
      if (is_regular && table.rows.size() > best.rows.size()) {
        const bool is_complete = table.rows.size() == rows;
        best = {delimiter, std::move(table.rows), is_complete};
      }
    }
  }
  return best;
}

bool is_numeric(const std::string& cell) {
  return !cell.empty() && (is_digit(cell[0]) || cell[0] == '-');
}

bool looks_like_header(const std::vector<std::string>& cells) {
  static const RE2 kClock(R"(\d:\d\d|\d{10})");
  const auto is_prose = [](const std::string& cell) {
    return cell.size() > 200 || RE2::PartialMatch(cell, kClock);
  };
  return 2 * std::ranges::count_if(cells, is_numeric) <
             std::ranges::count_if(
                 cells, [](const std::string& cell) { return !cell.empty(); }) &&
         std::ranges::none_of(cells, is_prose);
}

/// False if the delimiters are only a log's punctuation, or the rows are not all alike.
bool name_cells(const Grid& table, const TimeShape* shape, InputOptions& options) {
  if (!table.is_complete) return false;
  const std::vector<std::string>& row = table.rows.back();
  std::size_t time = row.size();
  if (shape != nullptr) {
    const RE2 regex(shape->pattern);
    time = std::ranges::find_if(
               row, [&](const std::string& cell) { return RE2::PartialMatch(cell, regex); }) -
           row.begin();
    if (time == row.size() || !RE2::FullMatch(row[time], regex)) return false;
    // As in `10:00:01,500 ERROR`.
    if (table.delimiter == ',' && time + 1 < row.size() &&
        RE2::PartialMatch(row[time + 1], R"(^\d{3}[\s\]|:])"))
      return false;
    if (options.time_format.empty()) options.time_format = shape->format;
  }
  for (std::size_t i = 0; i < row.size(); ++i)
    options.columns.push_back(i == time ? "at" : fmt::format("column_{}", i + 1));
  return true;
}

/// Spaces part the cells of AWS's logs, but also the words of any text. So it takes rows that are
/// all alike and hold many numbers, and either a header or a time and many cells.
bool propose_spaces(const Grid& table, const TimeShape* shape, InputOptions& options) {
  static const RE2 kName(R"([\pL_][\pL\pN_.()-]*)");
  if (!table.is_complete || table.rows[0].size() < 3) return false;
  const std::size_t width = table.rows[0].size();
  const bool has_header =
      table.rows.size() > 1 && std::ranges::all_of(table.rows[0], [](const auto& cell) {
        return RE2::FullMatch(cell, kName);
      });
  bool has_dashes = false;
  for (const std::vector<std::string>& row : std::span(table.rows).subspan(has_header ? 1 : 0)) {
    if (3 * static_cast<std::size_t>(std::ranges::count_if(row, is_numeric)) < width) return false;
    has_dashes = has_dashes || std::ranges::count(row, "-") > 0;
  }
  if (!has_header && (width < 12 || shape == nullptr || !name_cells(table, shape, options)))
    return false;
  options.delimiter = " ";
  if (has_dashes && options.nulls.empty()) options.nulls = {"-"};
  return true;
}

/// The first of the choices that nearly all the lines which match `start` go on with, or "".
std::string go_on(const Lines& lines, const std::string& start,
                  std::initializer_list<std::string> choices) {
  const std::size_t all = count_matching(lines, start);
  for (const std::string& choice : choices) {
    if (100 * count_matching(lines, start + choice) >= 98 * all) return choice;
  }
  return {};
}

void propose_pattern(const Lines& lines, const TimeShape& shape, InputOptions& options) {
  const std::string at = fmt::format("(?P<at>{})", shape.pattern);
  std::string pattern = "^(?P<prefix>.*?)" + at;
  for (const char* start :
       {"^", R"(^\[)", "^(?P<level>[DIWEF])", R"(^\[?(?P<level>[A-Za-z]+)\]? +\[?)"}) {
    if (10 * count_matching(lines, start + at) < 7 * count_matching(lines, at)) continue;
    pattern = start + at;
    break;
  }
  // Only the levels that occur are listed, so that the pattern stays readable.
  std::vector<std::string_view> levels;
  std::ranges::copy_if(kLevels, std::back_inserter(levels), [&](std::string_view level) {
    const bool is_usual = level == "debug" || level == "info" || level == "warn" ||
                          level == "error" || level == "fatal";
    return is_usual || count_matching(lines, fmt::format(R"(\b(?i:{})\b)", level)) > 0;
  });
  const std::string level = fmt::format("(?P<level>(?i:{}))", fmt::join(levels, "|"));
  const std::string gap = R"([\s\[\]|:,-]*)";
  const bool is_next = pattern.find("<level>") == std::string::npos &&
                       !go_on(lines, pattern, {gap + level + R"(\b)"}).empty();
  if (is_next) {
    pattern += gap + R"((?P<level>[A-Za-z]+))";
  } else if (pattern.find("<level>") == std::string::npos) {
    pattern += go_on(lines, pattern,
                     {R"([\s\]|:,-]*(?P<source>.{0,80}?)[\s\[|:,-]+)" + level + R"(\b)",
                      R"( +(?P<pid>\d+) +(?P<tid>\d+) (?P<level>[VDIWEF]) )"});
  }
  options.pattern = pattern + R"([\s\]|:,-]*(?P<message>.*))";
  if (options.time_format.empty()) options.time_format = shape.format;
}

}  // namespace

std::string propose_reading(const TextStream& text, bool is_table, InputOptions& options) {
  Lines lines;
  Scratch scratch;
  const Mending mending(options);
  for (std::size_t at = 0, size = 0;
       lines.size() < kLinesLookedAt && (size = text.whole_line(at)) > 0; at += size) {
    const std::string_view line = mending.apply(text.data().substr(at, size), scratch);
    if (!trim(line).empty()) lines.emplace_back(line.substr(0, line.find_last_not_of("\r\n") + 1));
  }
  if (lines.empty()) return {};
  const TimeShape* shape = commonest_time(lines);
  const char given = delimiter_of(options);
  const Grid table = find_table(text, options, given != 0 ? std::string(1, given) : "\t;|,");
  if (!table.rows.empty() &&
      (looks_like_header(table.rows[0]) || name_cells(table, shape, options)))
    return {};
  if (given == 0 && propose_spaces(find_table(text, options, " "), shape, options)) return {};
  if (is_table) return {};
  // A table of one column, or one so ragged that its faults should be shown.
  static const RE2 kHeader(R"(\x{feff}?"?[\pL_][\pL\pN_.()-]*(?: \S+)?"?(?:[,;\t][^\d:]*)?)");
  const bool is_single = lines[0].find_first_of(",;\t") == std::string::npos;
  const bool has_only_times =
      shape != nullptr &&
      2 * count_matching(lines, fmt::format(R"re(^"?(?:{})"?$)re", shape->pattern)) >= lines.size();
  if (RE2::FullMatch(lines[0], kHeader) &&
      (!is_single || has_only_times ||
       (shape == nullptr && lines[0].find(' ') == std::string::npos)))
    return {};
  std::string zone;
  if (shape != nullptr) {
    propose_pattern(lines, *shape, options);
    RE2::PartialMatch(lines.back(),
                      fmt::format(R"((?:{}) ([CEW]ES?T|(?:[ABCEHIJKMNP]|A[CEKW]|NZ)[SD]T|MSK)\b)",
                                  shape->pattern),
                      &zone);
    return zone;
  }
  options.pattern = "(?P<message>.*)";
  if (options.row_number.empty()) options.row_number = "line";
  return {};
}

}  // namespace varve
