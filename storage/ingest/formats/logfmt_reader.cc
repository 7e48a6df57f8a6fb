#include <utility>

#include "storage/ingest/cells/numbers.h"
#include "storage/ingest/formats/audit_line.h"
#include "storage/ingest/formats/escapes.h"
#include "storage/ingest/formats/line_format.h"
#include "storage/ingest/formats/pair_reader.h"
#include "storage/ingest/formats/readers.h"
#include "storage/value/calendar.h"
#include "storage/value/text.h"

namespace varve {
namespace {

struct LogfmtPair {
  enum class Value { None, Bare, Quoted };

  std::string_view key;
  std::string_view text;  // These two are with their escapes.
  Value value = Value::None;
};

bool is_separator(char c) { return c == ',' || c == ';'; }

/// The separator that most of the votes are for, if `least` or more are; else 0.
char majority_separator(std::string_view votes, std::ptrdiff_t least) {
  for (const char separator : {',', ';'}) {
    const std::ptrdiff_t count = std::ranges::count(votes, separator);
    if (count >= least && 2 * count > std::ssize(votes)) return separator;
  }
  return 0;
}

/// Takes the text between two quotes. A single quote may be an apostrophe, so it closes a text only
/// at the end of a word.
std::optional<std::string_view> take_quoted(std::string_view& in) {
  for (std::size_t end = 1; end < in.size(); end += in[end] == '\\' ? 2 : 1) {
    if (in[end] != in[0]) continue;
    if (in[0] == '\'' && end + 1 < in.size() && in.find_first_of(" \t,;", end) != end + 1)
      return {};
    const std::string_view text = in.substr(1, end - 1);
    in.remove_prefix(end + 1);
    return text;
  }
  return {};
}

/// Between separators a value may hold spaces. One of several words runs on to the next separator,
/// past any `key=` in it.
std::size_t size_of_separated(std::string_view in, char separator) {
  std::size_t size = size_before_next_key(in);
  if (in.find(' ') >= size) return size;
  while (size < in.size() && in[size - 1] != separator) {
    const std::size_t equals = in.find('=', size);
    size = equals + size_before_next_key(in.substr(equals));
  }
  return size;
}

/// False if its quote is left open.
bool take_value(std::string_view& in, char separator, LogfmtPair& pair) {
  if (in.starts_with('"') || in.starts_with('\'')) {
    if (const std::optional<std::string_view> quoted = take_quoted(in)) {
      pair.text = *quoted;
      pair.value = LogfmtPair::Value::Quoted;
      if (!in.empty() && is_separator(in[0])) in.remove_prefix(1);
      return true;
    }
    if (in[0] == '"') return false;
  }
  pair.text =
      in.substr(0, separator != 0 ? size_of_separated(in, separator) : in.find_first_of(" \t"));
  pair.value = LogfmtPair::Value::Bare;
  in.remove_prefix(pair.text.size());
  if (separator != 0 && pair.text.ends_with(separator)) pair.text.remove_suffix(1);
  return true;
}

/// Takes one off the front of `in`, which begins with no space.
std::optional<LogfmtPair> take_pair(std::string_view& in, char separator) {
  LogfmtPair pair{in.substr(0, in.find_first_of("= \t\""))};
  in.remove_prefix(pair.key.size());
  if (pair.key.empty() && in.starts_with('"')) {
    pair.key = take_quoted(in).value_or("");
    if (!in.starts_with('=')) return {};
  }
  if (take_char(in, '=') && !take_value(in, separator, pair)) return {};
  if (pair.key.empty() || (take_run(in, " \t").empty() && !in.empty())) return {};
  return pair;
}

/// The comma or semicolon that comes before most pairs but the first, and before `least` or more;
/// else 0.
char separator_of(std::string_view line, std::ptrdiff_t least) {
  std::string marks;  // The last character before each of those pairs.
  for (std::string_view rest = line; !rest.empty();) {
    const std::string_view before = trim(line.substr(0, line.size() - rest.size()));
    const std::optional<LogfmtPair> pair = take_pair(rest, 0);
    if (!pair) return 0;
    if (pair->value != LogfmtPair::Value::None && !before.empty()) marks.push_back(before.back());
  }
  return majority_separator(marks, least);
}

class LogfmtReader : public PairReader {
 public:
  LogfmtReader(TextStream& text, const Mapping& mapping, char separator)
      : PairReader(text, mapping), separator_(separator) {}
  LogfmtReader(TextStream& text, const LogfmtReader& file)
      : PairReader(text, file), separator_(file.separator_), has_warned_(file.has_warned_) {}

  std::string state() const override { return std::string(separator_ != 0 ? 1 : 0, separator_); }
  std::unique_ptr<RecordReader> fork(TextStream& text) const override {
    return std::make_unique<LogfmtReader>(text, *this);
  }

 private:
  void read_pairs(Record& record) override {
    std::string_view line = trim(record.raw);
    if (const std::string_view priority = take_priority(line); !priority.empty())
      names_.offer("priority", {priority, Cell::Form::Bare});
    if (is_audit_line(line)) return place_audit_line(line, names_, scratch_);
    // One comma may well end a value, but hardly one after each of several.
    const bool may_be_separated =
        line.find(',') != std::string_view::npos || line.find(';') != std::string_view::npos;
    const char separator = separator_ == 0 && may_be_separated ? separator_of(line, 2) : separator_;
    bool follows_bare_value = false;
    std::string_view rest = line;
    do {
      const bool is_first = rest.size() == line.size();
      const std::optional<LogfmtPair> pair = take_pair(rest, separator);
      if (!pair || (is_first && pair->value == LogfmtPair::Value::None)) {
        record.fault = excerpt(line) + " is not a line of key=value pairs";
        return;
      }
      const bool is_wanted = place(*pair, record);
      if (!is_wanted && follows_bare_value && pair->value == LogfmtPair::Value::None)
        warn_of_word(pair->key, record);
      follows_bare_value = is_wanted && pair->value == LogfmtPair::Value::Bare;
    } while (!rest.empty() && record.fault.empty());
  }

  /// Returns whether a column wants it.
  bool place(const LogfmtPair& pair, Record& record) {
    const NamedFields::Use& use = pair.key.find('\\') == std::string_view::npos
                                      ? use_of(pair.key)
                                      : use_of(unescaped(pair.key));
    if (use.cells.empty()) return false;
    Cell cell{pair.text,
              pair.value == LogfmtPair::Value::Quoted ? Cell::Form::Quoted : Cell::Form::Bare};
    if (pair.value == LogfmtPair::Value::None) cell.text = scratch_.keep("true");
    if (cell.form == Cell::Form::Quoted && pair.text.find('\\') != std::string_view::npos)
      cell = decoded(unescaped(pair.text), record);
    names_.place(use, cell);
    return true;
  }

  void warn_of_word(std::string_view word, const Record& record) {
    if (std::exchange(has_warned_, true)) return;
    ++revision;
    remarks.push_back(
        {record.line,
         excerpt(word) +
             " is taken for a key with no value. If it is a part of the value before it, which "
             "then lacks its quotes, read the file with --pattern"});
  }

  char separator_;  // Of the whole file, or 0.
  bool has_warned_ = false;
};

}  // namespace

bool is_logfmt(std::string_view line) {
  take_priority(line);
  if (is_audit_line(line)) return true;
  const char separator = separator_of(line, 1);
  std::size_t pairs = 0;
  std::size_t words = 0;
  while (!line.empty()) {
    const std::optional<LogfmtPair> pair = take_pair(line, separator);
    if (!pair || pair->key.find_first_of(",;|") != std::string_view::npos) return false;
    ++(pair->value == LogfmtPair::Value::None ? words : pairs);
    if (pairs == 0) return false;
  }
  return pairs >= 2 && pairs >= words;
}

std::string first_logfmt_state(const TextStream& text) {
  std::string separators;
  for (std::size_t at = 0, size = 0; separators.size() < 100 && (size = text.whole_line(at)) > 0;
       at += size) {
    const std::string_view line = trim(text.data().substr(at, size));
    if (is_logfmt(line)) separators.push_back(separator_of(line, 1));
  }
  const char separator = majority_separator(separators, 1);
  return std::string(separator != 0 ? 1 : 0, separator);
}

std::unique_ptr<RecordReader> read_logfmt(TextStream& text, const Mapping& mapping,
                                          const std::string& state) {
  return std::make_unique<LogfmtReader>(text, mapping, state.empty() ? '\0' : state[0]);
}

}  // namespace varve
