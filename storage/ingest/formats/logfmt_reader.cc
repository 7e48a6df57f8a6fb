#include <fmt/format.h>

#include <utility>
#include "storage/ingest/formats/escapes.h"
#include "storage/ingest/formats/named_fields.h"
#include "storage/ingest/formats/readers.h"
#include "storage/value/calendar.h"
#include "storage/value/text.h"

namespace varve {
namespace {

struct LogfmtPair {
  enum class Value { None, Bare, Quoted };

  std::string_view key;
  std::string_view text;  // With its escapes.
  Value value = Value::None;
};

/// Takes one off the front of `in`, which begins with no space.
std::optional<LogfmtPair> take_pair(std::string_view& in) {
  LogfmtPair pair{in.substr(0, in.find_first_of("= \t\""))};
  in.remove_prefix(pair.key.size());
  if (take_char(in, '=')) {
    pair.value = take_char(in, '"') ? LogfmtPair::Value::Quoted : LogfmtPair::Value::Bare;
    std::size_t end = std::min(in.find_first_of(" \t"), in.size());
    if (pair.value == LogfmtPair::Value::Quoted) {
      for (end = 0; end < in.size() && in[end] != '"'; ++end) end += in[end] == '\\' ? 1 : 0;
      if (end >= in.size()) return {};
    }
    pair.text = in.substr(0, end);
    in.remove_prefix(pair.value == LogfmtPair::Value::Quoted ? end + 1 : end);
  }
  const std::size_t spaces = std::min(in.find_first_not_of(" \t"), in.size());
  if (pair.key.empty() || (spaces == 0 && !in.empty())) return {};
  in.remove_prefix(spaces);
  return pair;
}

class LogfmtReader : public RecordReader {
 public:
  LogfmtReader(TextStream& text, const Mapping& mapping) : text_(text), names_(mapping, *this) {}
  LogfmtReader(TextStream& text, const LogfmtReader& file)
      : RecordReader(file),
        text_(text),
        names_(file.names_, *this),
        has_warned_(file.has_warned_) {}

  bool next(Record& record) override {
    record.fatal = false;
    if (!text_.take_line(record)) return false;
    if (!record.fault.empty()) return true;
    record.padded = true;
    scratch_.clear();
    names_.begin(record);
    bool was_bare = false;
    const std::string_view line = trim(record.raw);
    for (std::string_view rest = line; !rest.empty() && record.fault.empty();) {
      const bool is_first = rest.size() == line.size();
      const std::optional<LogfmtPair> pair = take_pair(rest);
      if (!pair || (is_first && pair->value == LogfmtPair::Value::None)) {
        record.fault = excerpt(line) + " is not a line of key=value pairs";
      } else {
        place(*pair, std::exchange(was_bare, false), record);
        was_bare = pair->value == LogfmtPair::Value::Bare && !names_.use_of(key_).cells.empty();
      }
    }
    names_.end();
    return true;
  }

  std::vector<std::string> unmatched() const override { return names_.unmatched(); }
  bool divisible() const override { return !names_.discovering(); }
  std::unique_ptr<RecordReader> fork(TextStream& text) const override {
    return std::make_unique<LogfmtReader>(text, *this);
  }

 private:
  void place(const LogfmtPair& pair, bool follows_bare_value, Record& record) {
    const NamedFields::Use& use = names_.use_of(key_.assign(pair.key));
    if (use.cells.empty()) {
      if (!follows_bare_value || pair.value != LogfmtPair::Value::None ||
          std::exchange(has_warned_, true))
        return;
      ++revision;
      remarks.push_back(
          {record.line,
           excerpt(pair.key) +
               " is taken for a key with no value. If it is a part of the value before it, which "
               "then lacks its quotes, read the file with --pattern"});
      return;
    }
    Cell cell{pair.text,
              pair.value == LogfmtPair::Value::Quoted ? Cell::Form::Quoted : Cell::Form::Bare};
    if (pair.value == LogfmtPair::Value::None) cell.text = scratch_.keep("true");
    if (cell.form == Cell::Form::Quoted && pair.text.find('\\') != std::string_view::npos) {
      cell.text = text_.mending().apply(scratch_.keep(unescaped(pair.text)), scratch_);
      if (!is_utf8(cell.text)) record.fault = invalid_escapes(cell.text);
    }
    names_.place(use, cell);
  }

  TextStream& text_;
  NamedFields names_;
  Scratch scratch_;
  std::string key_;
  bool has_warned_ = false;
};

}  // namespace

bool is_logfmt(std::string_view line) {
  std::size_t pairs = 0;
  std::size_t words = 0;
  while (!line.empty()) {
    const std::optional<LogfmtPair> pair = take_pair(line);
    if (!pair || pair->key.find_first_of(",;|") != std::string_view::npos) return false;
    ++(pair->value == LogfmtPair::Value::None ? words : pairs);
    if (pairs == 0) return false;
  }
  return pairs >= 2 && pairs >= words;
}

std::unique_ptr<RecordReader> read_logfmt(TextStream& text, const Mapping& mapping) {
  return std::make_unique<LogfmtReader>(text, mapping);
}

}  // namespace varve
