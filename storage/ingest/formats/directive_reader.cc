#include <absl/strings/str_replace.h>
#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "storage/ingest/cells/numbers.h"
#include "storage/ingest/formats/csv_scanner.h"
#include "storage/ingest/formats/escapes.h"
#include "storage/ingest/formats/named_fields.h"
#include "storage/ingest/formats/readers.h"
#include "storage/value/text.h"

namespace varve {
namespace {

std::vector<std::string_view> split_at(std::string_view text, std::string_view separator) {
  std::vector<std::string_view> parts;
  for (std::size_t at = 0; !separator.empty() && parts.size() < kMaxRecordCells &&
                           (at = text.find(separator)) != std::string_view::npos;) {
    parts.push_back(text.substr(0, at));
    text.remove_prefix(at + separator.size());
  }
  parts.push_back(text);
  return parts;
}

/// A log whose lines that begin with `#` say what the others hold, and may do so again at any line.
class DirectiveReader : public RecordReader {
 public:
  DirectiveReader(TextStream& text, const Mapping& mapping)
      : text_(text), names_(mapping, *this), mapping_(mapping) {}

  /// `state` is the directives that count, one on each line.
  void obey_all(const std::string& state) {
    for (const std::string_view line : split_at(state, "\n")) obey(line);
  }

  bool next(Record& record) override {
    record.fatal = false;
    while (text_.take_line(record)) {
      if (!record.fault.empty()) return true;
      if (record.raw.starts_with('#')) {
        record.fault = obey(record.raw.substr(0, record.raw.find_last_not_of(' ') + 1));
        record.fatal = !record.fault.empty();
        if (record.fatal) return true;
      } else if (columns_.empty()) {
        record.fatal = true;
        record.fault = "no #fields line above this one says what it holds";
        return true;
      } else if (!needed_option_.empty()) {
        record.fatal = true;
        record.fault = needed_option_;
        return true;
      } else {
        scratch_.clear();
        names_.begin(record);
        if (const std::size_t cells = read_cells(record); cells != columns_.size()) {
          record.fault =
              fmt::format("there are {} cells where #fields names {}", cells, columns_.size());
        }
        names_.end();
        return true;
      }
    }
    return false;
  }

  std::vector<std::string> unmatched() const override { return names_.unmatched(); }
  bool is_plainly_empty() const override { return !columns_.empty(); }

 protected:
  /// Returns why the directive is of no use, if it is not. It then changes nothing.
  virtual std::string obey(std::string_view line) = 0;
  /// Places the cells if there are as many as columns, and returns how many there are.
  virtual std::size_t read_cells(Record& record) = 0;

  /// `made` is a further field that the reader puts together, or "".
  std::string set_columns(std::span<const std::string_view> names, const std::string& made) {
    std::vector<std::string> columns(names.begin(), names.end());
    columns.push_back(made);
    try {
      const std::vector<FieldName> header =
          field_names(std::span(columns).first(names.size() + (made.empty() ? 0 : 1)));
      for (const ColumnSource& source : mapping_.sources) {
        if (!source.type->optional()) locate(source, header);
      }
    } catch (const CellFault& fault) {
      return fault.what();
    }
    columns.pop_back();
    columns_ = std::move(columns);
    return {};
  }

  TextStream& text_;
  NamedFields names_;
  Scratch scratch_;
  std::vector<std::string> columns_;
  std::string needed_option_;  // If not empty, why the lines to come cannot be read.

 private:
  const Mapping& mapping_;
};

class ZeekReader : public DirectiveReader {
 public:
  using DirectiveReader::DirectiveReader;

  std::string state() const override {
    std::string text;
    for (const char* directive : kKept) {
      if (lines_.contains(directive)) text += lines_.at(directive) + '\n';
    }
    return text;
  }

 private:
  static constexpr const char* kKept[] = {"#separator",   "#set_separator", "#empty_field",
                                          "#unset_field", "#fields",        "#types"};

  std::string obey(std::string_view line) override {
    std::vector<std::string_view> words =
        split_at(line, line.starts_with("#separator ") ? " " : separator_);
    const std::string directive(words[0]);
    words.erase(words.begin());
    if (words.empty() || std::ranges::find(kKept, directive) == std::end(kKept)) return {};
    if (directive == "#fields") {
      if (std::string fault = set_columns(words, ""); !fault.empty()) return fault;
    }
    if (directive == "#separator") separator_ = unescaped(words[0]);
    if (directive == "#set_separator") set_separator_ = unescaped(words[0]);
    if (directive == "#empty_field") empty_ = words[0];
    if (directive == "#unset_field") unset_ = words[0];
    if (directive == "#types") types_.assign(words.begin(), words.end());
    lines_[directive] = line;
    return {};
  }

  std::size_t read_cells(Record& record) override {
    const std::vector<std::string_view> cells = split_at(record.raw, separator_);
    for (std::size_t i = 0; i < cells.size() && cells.size() == columns_.size(); ++i) {
      const NamedFields::Use& use = names_.use_of(columns_[i]);
      if (use.cells.empty()) continue;
      const Kind kind = names_.kind(use.cells[0].first);
      const bool is_many = (kind == Kind::List || kind == Kind::Set) && i < types_.size() &&
                           types_[i].ends_with(']');
      names_.place(use, trim(cells[i]) == unset_ ? Cell{{}, Cell::Form::Null}
                        : is_many ? Cell{as_json(cells[i], record), Cell::Form::Exact}
                                  : Cell{as_text(cells[i], record), Cell::Form::Quoted});
    }
    return cells.size();
  }

  std::string_view as_text(std::string_view cell, Record& record) {
    if (trim(cell) == empty_) return {};
    if (cell.find('\\') == std::string_view::npos) return cell;
    std::string bytes;  // Zeek's only escapes are these two.
    while (!cell.empty()) {
      if (cell.starts_with("\\x") || cell.starts_with("\\\\")) {
        take_escape(cell, bytes);
      } else {
        bytes.push_back(cell[0]);
        cell.remove_prefix(1);
      }
    }
    const std::string_view text = text_.mending().apply(scratch_.keep(bytes), scratch_);
    if (!is_utf8(text)) record.fault = invalid_escapes(text);
    return text;
  }

  std::string_view as_json(std::string_view cell, Record& record) {
    std::string json = "[";
    for (const std::string_view item :
         trim(cell) == empty_ ? std::vector<std::string_view>() : split_at(cell, set_separator_)) {
      if (json.size() > 1) json += ',';
      if (item == unset_) {
        json += "null";
      } else {
        print_text(as_text(item, record), json);
      }
    }
    return scratch_.keep(json + ']');
  }

  std::map<std::string, std::string> lines_;
  std::string separator_ = "\t";
  std::string set_separator_ = ",";
  std::string empty_ = "(empty)";
  std::string unset_ = "-";
  std::vector<std::string> types_;
};

/// The extended log file format, of IIS, CloudFront, Exchange and the Windows firewall.
class W3cReader : public DirectiveReader {
 public:
  W3cReader(TextStream& text, const Mapping& mapping, const InputOptions& options)
      : DirectiveReader(text, mapping) {
    const auto is_time = [](const ColumnSource& s) {
      return s.type->required()->kind == Kind::Time;
    };
    lacks_zone_ = options.timezone.empty() &&
                  (names_.discovering() || std::ranges::any_of(mapping.sources, is_time));
  }

  std::string state() const override {
    return zone_line_.empty() ? fields_line_ : zone_line_ + '\n' + fields_line_;
  }

 private:
  std::string obey(std::string_view line) override {
    if (line.starts_with("#Time Format:")) {
      zone_line_ = line;
      needed_option_ = lacks_zone_ && trim(line.substr(13)) != "UTC"
                           ? fmt::format(
                                 "the file says {}; name the zone of its times with "
                                 "--timezone, such as Europe/Berlin",
                                 excerpt(line))
                           : "";
    }
    if (!line.starts_with("#Fields:")) return {};
    const std::string_view list = trim(line.substr(8));
    const char mark = list.find('\t') != std::string_view::npos  ? '\t'
                      : list.find(',') != std::string_view::npos ? ','
                                                                 : ' ';
    std::vector<std::string_view> names = split_at(list, {&mark, 1});
    std::erase(names, "");
    const std::size_t date = std::ranges::find(names, "date") - names.begin();
    const std::size_t time = std::ranges::find(names, "time") - names.begin();
    const bool has_both = date < names.size() && time < names.size();
    if (std::string fault = set_columns(names, has_both ? "at" : ""); !fault.empty()) return fault;
    date_and_time_ = has_both ? std::optional(std::pair(date, time)) : std::nullopt;
    mark_ = mark;
    fields_line_ = line;
    return {};
  }

  std::size_t read_cells(Record& record) override {
    // CloudFront puts spaces between the names and tabs between the cells.
    const bool has_tabs = std::ranges::count(record.raw, '\t') + 1 == std::ssize(columns_);
    std::vector<Cell>& cells = line_.cells;
    if (has_tabs) {
      split_plainly(record.raw, "\t");
    } else if (mark_ == ',') {
      commas_.scan(scratch_.keep(trim(record.raw)), true, line_);
      if (!line_.fault.empty() || cells.size() != columns_.size())
        split_plainly(trim(record.raw), ",");
    } else {
      split_words(record.raw, true);
      if (cells.size() != columns_.size()) split_words(record.raw, false);
    }
    if (cells.size() != columns_.size()) return cells.size();
    if (date_and_time_) {
      const std::string at = fmt::format("{} {}", cells[date_and_time_->first].text,
                                         cells[date_and_time_->second].text);
      names_.place("at", {scratch_.keep(at), Cell::Form::Bare});
    }
    for (std::size_t i = 0; i < cells.size(); ++i) {
      const bool is_dash = cells[i].form == Cell::Form::Bare && cells[i].text == "-";
      names_.place(columns_[i], is_dash ? Cell{cells[i].text, Cell::Form::Dash} : cells[i]);
    }
    return cells.size();
  }

  void split_plainly(std::string_view line, std::string_view mark) {
    line_.cells.clear();
    for (const std::string_view text : split_at(line, mark))
      line_.cells.push_back({text, Cell::Form::Bare});
  }

  /// Any run of spaces and tabs parts two cells. IIS writes a quote as any character.
  void split_words(std::string_view in, bool has_quotes) {
    line_.cells.clear();
    for (take_run(in, " \t"); !in.empty() && line_.cells.size() <= kMaxRecordCells;
         take_run(in, " \t")) {
      std::size_t end = has_quotes && in[0] == '"' ? in.find('"', 1) : std::string_view::npos;
      while (end < in.size() && in.substr(end).starts_with("\"\"")) end = in.find('"', end + 2);
      if (end < in.size() && (end + 1 == in.size() || in[end + 1] == ' ' || in[end + 1] == '\t')) {
        const std::string text(in.substr(1, end++ - 1));
        line_.cells.push_back(
            {scratch_.keep(absl::StrReplaceAll(text, {{"\"\"", "\""}})), Cell::Form::Quoted});
      } else {
        end = std::min(in.find_first_of(" \t"), in.size());
        line_.cells.push_back({in.substr(0, end), Cell::Form::Bare});
      }
      in.remove_prefix(end);
    }
  }

  bool lacks_zone_ = false;  // The reading of local times would go wrong.
  std::string zone_line_;
  std::string fields_line_;
  char mark_ = ' ';
  std::optional<std::pair<std::size_t, std::size_t>> date_and_time_;
  CsvScanner commas_{CsvSyntax{}};
  Record line_;
};

std::unique_ptr<RecordReader> resumed(std::unique_ptr<DirectiveReader> reader,
                                      const std::string& state) {
  reader->obey_all(state);
  return reader;
}

}  // namespace

std::unique_ptr<RecordReader> read_zeek(TextStream& text, const Mapping& mapping,
                                        const std::string& state) {
  return resumed(std::make_unique<ZeekReader>(text, mapping), state);
}

std::unique_ptr<RecordReader> read_w3c(TextStream& text, const Mapping& mapping,
                                       const InputOptions& options, const std::string& state) {
  return resumed(std::make_unique<W3cReader>(text, mapping, options), state);
}

}  // namespace varve
