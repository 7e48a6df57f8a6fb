#include <absl/strings/str_replace.h>
#include <fmt/format.h>
#include <re2/re2.h>

#include <algorithm>
#include <utility>

#include "storage/ingest/formats/line_format.h"
#include "storage/ingest/formats/readers.h"
#include "storage/value/text.h"
#include "varve/error.h"

namespace varve {
namespace {

class NamedGroups : public LineFormat {
 public:
  explicit NamedGroups(const std::string& pattern) : regex_(pattern, RE2::Quiet) {
    if (!regex_.ok()) throw Error(Error::Kind::Usage, "--pattern: " + printable(regex_.error()));
    for (const auto& [number, name] : regex_.CapturingGroupNames()) {
      numbers_.push_back(number);
      fields.push_back(name);
    }
    if (fields.empty()) {
      throw Error(Error::Kind::Usage,
                  "--pattern must be syslog, access, or have named groups such as (?P<at>\\S+)");
    }
    groups_.resize(numbers_.back() + 1);
    title = "--pattern";
    last_field = fields.size() - 1;
  }

  bool split(std::string_view line, std::vector<Cell>& cells) override {
    if (!regex_.Match({line.data(), line.size()}, 0, line.size(), RE2::UNANCHORED, groups_.data(),
                      static_cast<int>(groups_.size()))) {
      return false;
    }
    cells.clear();
    for (const int number : numbers_) {
      cells.push_back({{groups_[number].data(), groups_[number].size()}, Cell::Form::Bare});
    }
    return true;
  }

 private:
  RE2 regex_;
  std::vector<int> numbers_;
  std::vector<re2::StringPiece> groups_;
};

class PatternReader : public RecordReader {
 public:
  PatternReader(TextStream& text, const std::string& pattern, bool multiline,
                const Mapping& mapping)
      : text_(text),
        pattern_(pattern),
        multiline_(multiline),
        mapping_(mapping),
        format_(pattern == "syslog"   ? syslog_format()
                : pattern == "access" ? access_format()
                                      : std::make_unique<NamedGroups>(pattern)) {
    fields = format_->fields;
    const bool is_timed = !mapping.sources.empty() && mapping.sources[0].type->kind == Kind::Time;
    time_fields_ =
        find_field(field_names(fields), is_timed ? mapping.sources[0].field : FieldName("at"));
  }

  bool next(Record& record) override {
    while (multiline_ ? take_entry(record) : text_.take_line(record)) {
      if (!record.fault.empty()) return true;
      record.padded = true;
      const std::string_view line = multiline_ ? first_line(record.raw) : record.raw;
      if (format_->split(line, record.cells)) {
        if (line.size() < record.raw.size()) add_further_lines(record, line.size());
        return true;
      }
      if (format_->is_decoration(line)) continue;
      record.fault =
          fmt::format("{} does not match {}{}", excerpt(line), format_->title,
                      multiline_ ? "" : "; if it continues the line above, use --multiline");
      return true;
    }
    return false;
  }

  bool divisible() const override { return !multiline_; }
  /// Compiles the pattern anew, since threads that share an RE2 contend for its lock.
  std::unique_ptr<RecordReader> fork(TextStream& text) const override {
    return read_pattern(text, pattern_, multiline_, mapping_);
  }

 private:
  std::string_view first_line(std::string_view text) const {
    text = text.substr(0, text.find(text_.has_line_feeds() ? '\n' : '\r'));
    return text.substr(0, text.find_last_not_of('\r') + 1);
  }

  /// An entry that only its colours keep from matching is a bad row, and no part of the one above.
  bool begins_entry(std::string_view line) {
    scratch_.clear();
    line = text_.mending().apply(first_line(line), scratch_);
    if (is_entry(line)) return true;
    const std::string_view plain = without_colours(line, scratch_);
    return plain.size() < line.size() && is_entry(plain);
  }

  /// A loose pattern matches some lines of a stack trace too, but finds no time in them.
  bool is_entry(std::string_view line) {
    if (!format_->split(line, trial_)) return format_->is_decoration(line);
    return pattern_ == "syslog" || std::ranges::all_of(time_fields_, [&](std::size_t i) {
             return std::ranges::any_of(trial_[i].text, is_digit);
           });
  }

  /// A line that begins an entry, with those after it that do not. Any other line is taken alone.
  bool take_entry(Record& record) {
    std::size_t size = text_.reach_line();
    if (size == 0) return false;
    if (text_.take_broken_line(record)) return true;
    std::size_t lines = 1;
    for (bool goes_on = begins_entry(text_.data().substr(0, size)); goes_on;) {
      const std::size_t more =
          text_.data().substr(size).starts_with('\0') ? 0 : text_.whole_line(size);
      if (more > 0) {
        goes_on = !begins_entry(text_.data().substr(size, more));
        size += goes_on ? more : 0;
        lines += goes_on ? 1 : 0;
      } else if (text_.ended() || text_.data().substr(size).starts_with('\0')) {
        break;
      } else if (!text_.fill()) {
        if (!text_.overdue) return false;
        break;
      }
    }
    text_.take_lines(size, lines, record);
    return true;
  }

  void add_further_lines(Record& record, std::size_t from) {
    std::string rest =
        absl::StrReplaceAll(std::string(record.raw.substr(from)),
                            {{"\r\n", "\n"}, {"\r", text_.has_line_feeds() ? "\r" : "\n"}});
    rest.resize(std::min(rest.find('\n', rest.find_last_not_of(" \t\n") + 1), rest.size()));
    // Such as the date. An entry that the pattern just misses would vanish into the one above.
    const std::string_view start = record.raw.substr(0, std::min<std::size_t>(from, 10));
    const bool is_dated = start.size() == 10 && std::ranges::count_if(start, is_digit) >= 4;
    if (const std::size_t at = rest.find(fmt::format("\n{}", start));
        is_dated && at != std::string::npos && !std::exchange(has_warned_, true)) {
      remarks.push_back({record.line + count_lines(rest.substr(0, at + 1)),
                         "this line begins as an entry does, but does not match, so --multiline "
                         "adds it to the one above"});
    }
    Cell& cell = record.cells[format_->last_field];
    scratch_.clear();
    cell = {scratch_.keep(std::string(cell.text) + rest), Cell::Form::Bare};
  }

  TextStream& text_;
  std::string pattern_;
  bool multiline_;
  const Mapping& mapping_;
  std::unique_ptr<LineFormat> format_;
  std::vector<std::size_t> time_fields_;
  std::vector<Cell> trial_;
  Scratch scratch_;
  bool has_warned_ = false;
};

}  // namespace

std::unique_ptr<RecordReader> read_pattern(TextStream& text, const std::string& pattern,
                                           bool multiline, const Mapping& mapping) {
  return std::make_unique<PatternReader>(text, pattern, multiline, mapping);
}

}  // namespace varve
