#include "storage/ingest/formats/csv_layout.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "storage/ingest/formats/csv_scanner.h"
#include "storage/ingest/formats/options.h"
#include "storage/ingest/formats/stray_quotes.h"
#include "storage/value/text.h"

namespace varve {
namespace {

constexpr std::string_view kDelimiters = ",\t;|";
/// How many lines are searched for the header, and how many rows vote on the delimiter.
constexpr std::size_t kSampleLines = 50;
/// How many lines a growing file may have before the lack of a header is an error.
constexpr std::size_t kPatientLines = 10;

/// A way to read one place near the top of the file as a row.
struct SampleRow {
  CsvLayout layout;
  std::size_t offset = 0;
  std::size_t end = 0;
  std::size_t filled = 0;   // Cells that are not empty.
  std::size_t numeric = 0;  // Cells that begin as a number or a date does.
};

using Sample = std::vector<SampleRow>;

SampleRow describe_row(const Record& record, char delimiter, const Mending& mending) {
  Scratch scratch;
  SampleRow row{{delimiter, {}, true}};
  for (const Cell& cell : record.cells) {
    const std::string_view text = trim(cell.text);
    row.layout.fields.emplace_back(mending.apply(cell.text, scratch));
    row.layout.quoted_header = row.layout.quoted_header && cell.form == Cell::Form::Quoted;
    row.filled += text.empty() ? 0 : 1;
    row.numeric += !text.empty() && (is_digit(text[0]) || text[0] == '-') ? 1 : 0;
  }
  return row;
}

/// The first well-formed rows that are not blank.
Sample sample_rows(const TextStream& text, const CsvSyntax& syntax) {
  Sample rows;
  CsvScanner scanner(for_text(syntax, text.has_line_feeds()));
  Record record;
  std::size_t offset = 0;
  for (std::size_t i = 0; i < kSampleLines && offset < text.data().size(); ++i) {
    const std::string_view rest = text.data().substr(offset);
    const std::size_t size = scanner.scan(rest, text.ended(), record).size;
    if (size == 0) break;
    SampleRow row = describe_row(record, syntax.delimiter, text.mending());
    row.offset = offset;
    row.end = offset += size;
    if (record.fault.empty() && row.filled > 0) rows.push_back(std::move(row));
  }
  return rows;
}

/// The commonest number of cells above one, and how many rows have it.
std::pair<std::size_t, std::size_t> usual_width(const Sample& rows) {
  std::map<std::size_t, std::size_t> votes;
  std::pair<std::size_t, std::size_t> best{1, 0};
  for (const SampleRow& row : rows) {
    const std::size_t width = row.layout.fields.size();
    if (width > 1 && ++votes[width] > best.second) best = {width, votes[width]};
  }
  return best;
}

/// The sample that splits most evenly; into `width` cells, unless that is 0.
const Sample& most_regular(const std::vector<Sample>& samples, std::size_t width) {
  return *std::ranges::max_element(samples, {}, [&](const Sample& rows) {
    const auto [usual, count] = usual_width(rows);
    const char delimiter = rows.empty() ? '\0' : rows[0].layout.delimiter;
    // On a tie, commas are likelier to be within cells than any other delimiter is.
    return std::tuple(usual == width, count, (delimiter == ',') == (count == 0));
  });
}

/// For when nothing says what the header should hold.
const SampleRow* guess_header(const std::vector<Sample>& samples) {
  const Sample& rows = most_regular(samples, 0);
  const auto [width, count] = usual_width(rows);
  const bool table = 2 * count >= rows.size();
  const auto header = std::ranges::find_if(rows, [&, width = width](const SampleRow& row) {
    return table && row.layout.fields.size() == width && row.filled > 1;
  });
  if (header != rows.end()) {
    // Below a row of names, one with numbers is the first of the data, whatever their widths.
    const bool follows_names = header != rows.begin() && header->numeric > 0 &&
                               header[-1].filled > 1 && header[-1].numeric == 0;
    return follows_names ? &header[-1] : &*header;
  }
  return samples[0].empty() ? nullptr : samples[0].data();
}

/// The row that names the most columns, and how many; the first and then the widest such.
std::pair<const SampleRow*, std::size_t> match_header(const std::vector<Sample>& samples,
                                                      const Mapping& mapping) {
  const SampleRow* best = nullptr;
  std::size_t most = 0;
  for (const Sample& rows : samples) {
    for (const SampleRow& row : rows) {
      if (best != nullptr && most == mapping.sources.size() && row.offset > best->offset) break;
      const std::vector<FieldName> names = field_names(row.layout.fields);
      const std::size_t found = mapping.count_found(names);
      if (found == 0 || found < most) continue;
      if (found > most || row.offset < best->offset ||
          (row.offset == best->offset && names.size() > best->layout.fields.size())) {
        best = &row;
        most = found;
      }
    }
  }
  return {best, most};
}

/// Lines above the header are a title, unless they look like data.
void check_title(const TextStream& text, const SampleRow& header, const InputOptions& options) {
  const std::size_t above = count_lines(text.data().substr(0, header.offset));
  for (const SampleRow& row : sample_rows(text, csv_syntax(options, header.layout.delimiter))) {
    if (row.offset >= header.offset) return;
    if (row.layout.fields.size() != header.layout.fields.size() || row.numeric == 0) continue;
    if (row.filled < std::min<std::size_t>(header.filled, 3)) continue;
    text.fail(fmt::format("this looks like data, but the header is on line {}; to leave out what "
                          "is above it, use --skip-lines {}",
                          text.line() + above, text.line() + above - 1),
              count_lines(text.data().substr(0, row.offset)));
  }
}

/// What to try for a file in which no line names the columns.
std::string hint_for_header(const TextStream& text, const InputOptions& options,
                            const Mapping& mapping) {
  if (options.delimiter.empty() &&
      2 * match_header({sample_rows(text, csv_syntax(options, ' '))}, mapping).second >
          mapping.sources.size())
    return ". If spaces part the cells, use --delimiter ' '";
  return ". For a file with no header use --columns, and for raw text --pattern";
}

void check_header(const TextStream& text, const SampleRow& header, const InputOptions& options,
                  const Mapping& mapping, bool recognised) {
  const std::size_t above = count_lines(text.data().substr(0, header.offset));
  if (!std::ranges::all_of(header.layout.fields, is_utf8)) {
    text.fail(
        "the header is not valid UTF-8; name the file's encoding, as in --encoding "
        "windows-1252",
        above);
  }
  try {
    const std::vector<FieldName> names = field_names(header.layout.fields);
    for (const ColumnSource& source : mapping.sources) locate(source, names);
  } catch (const CellFault& fault) {
    text.fail(fault.what() + (recognised ? "" : hint_for_header(text, options, mapping)), above);
  }
  const std::string_view raw = text.data().substr(header.offset, header.end - header.offset);
  const std::string doubt = doubt_of_quotes(raw, header.layout.fields.size(),
                                            csv_syntax(options, header.layout.delimiter), options);
  if (!doubt.empty() && std::ranges::any_of(raw.substr(line_size(raw, true)), is_digit))
    text.fail(doubt, above);
}

/// Windows' Event Viewer gives the message, which ends each row, no name.
void name_event_message(std::vector<std::string>& fields, const Sample& rows) {
  constexpr std::string_view kNames[] = {"Date and Time", "Source", "Event ID", "Task Category"};
  if (std::ranges::equal(std::span(fields).subspan(1), kNames) && usual_width(rows).first != 5)
    fields.emplace_back("Message");
}

/// Where no row fits the header, it may lack its last name or, as R writes it, its first.
void check_width(const TextStream& text, const SampleRow& header, const Sample& rows) {
  const auto [width, count] = usual_width(rows);
  if (count < 2 || count < rows.size() || width == header.layout.fields.size()) return;
  const std::size_t above = count_lines(text.data().substr(0, header.offset));
  text.fail(fmt::format("the header has {} names, but the rows have {} cells; name them all with "
                        "--columns, and pass over the header with --skip-lines {}",
                        header.layout.fields.size(), width, text.line() + above),
            above);
}

CsvLayout named_layout(TextStream& text, const std::vector<Sample>& samples, char delimiter,
                       const std::vector<std::string>& columns) {
  const Sample& rows = columns.size() == 1 ? samples[0] : most_regular(samples, columns.size());
  if (rows.empty()) return {delimiter, columns, false};
  const SampleRow& first = rows.front();
  const auto same = [](const std::string& column, const std::string& cell) {
    return column == "_" || FieldName(column).fit(FieldName(cell)) <= Fit::Folded;
  };
  if (std::ranges::equal(columns, first.layout.fields, same)) text.skip(first.end);
  return {first.layout.delimiter, columns, first.layout.quoted_header};
}

/// Excel's `sep=;`, which it writes in quotes or with trailing delimiters when it saves again.
char separator_line(std::string_view line) {
  if (line.starts_with('"')) line.remove_prefix(1);
  if (line.size() < 5 || (!line.starts_with("sep=") && !line.starts_with("SEP="))) return 0;
  const char delimiter = line[4];
  const bool alone = line.find_first_not_of("\",;\t \r\n", 5) == std::string_view::npos;
  return alone && delimiter > 0 && delimiter != '\r' && delimiter != '\n' && delimiter != '"'
             ? delimiter
             : '\0';
}

}  // namespace

bool has_csv_header(const TextStream& text, const InputOptions& options, const Mapping& mapping) {
  std::vector<Sample> samples;
  for (const char candidate : kDelimiters)
    samples.push_back(sample_rows(text, csv_syntax(options, candidate)));
  const auto [header, found] = match_header(samples, mapping);
  if (found == 0) return false;
  const auto is_pair = [](const std::string& cell) { return cell.find('=') != std::string::npos; };
  if (std::ranges::all_of(header->layout.fields, is_pair)) return false;
  return 2 * found > mapping.sources.size() || header->offset == 0;
}

std::optional<CsvLayout> find_csv_layout(TextStream& text, const InputOptions& options,
                                         const Mapping& mapping, const CsvLayout* previous) {
  const std::string_view first = text.data().substr(0, line_size(text.data(), text.ended()));
  const char declared = separator_line(first);
  const char delimiter = delimiter_of(options) != 0 ? delimiter_of(options) : declared;
  const std::string_view delimiters =
      delimiter != 0 ? std::string_view(&delimiter, 1) : kDelimiters;
  std::vector<Sample> samples;
  for (const char candidate : delimiters) {
    Sample& rows = samples.emplace_back(sample_rows(text, csv_syntax(options, candidate)));
    if (declared != 0 && !rows.empty()) rows.erase(rows.begin());
  }
  const bool nothing = std::ranges::all_of(samples, &Sample::empty);
  if (nothing && !text.ended()) return {};
  if (!options.columns.empty()) {
    const std::uint64_t line = text.line();
    CsvLayout layout = named_layout(text, samples, delimiters[0], options.columns);
    if (declared != 0 && text.line() == line) text.skip(first.size());
    return layout;
  }
  auto [header, found] = match_header(samples, mapping);
  if (found < mapping.sources.size() && previous != nullptr) {
    if (header == nullptr || header->offset > 0 || header->numeric > 0) return *previous;
  }
  if (header == nullptr) {
    const bool young = !text.ended() && text.data().size() < 4096 &&
                       count_lines(text.data()) < kPatientLines && !mapping.sources.empty();
    if (young) return {};
    header = guess_header(samples);
  }
  if (header == nullptr) text.fail("there is no header: every line is empty or has a stray quote");
  if (mapping.sources.empty() && 2 * header->numeric >= header->filled) {
    text.fail("this looks like data, not a header; name the cells with --columns a,b,c");
  }
  SampleRow chosen = *header;
  Sample rows = sample_rows(text, csv_syntax(options, chosen.layout.delimiter));
  std::erase_if(rows, [&](const SampleRow& row) { return row.offset <= chosen.offset; });
  name_event_message(chosen.layout.fields, rows);
  check_header(text, chosen, options, mapping, found > 0);
  check_title(text, *header, options);
  if (!skips_bad_rows(options)) check_width(text, chosen, rows);
  text.skip(chosen.end);
  return chosen.layout;
}

}  // namespace varve
