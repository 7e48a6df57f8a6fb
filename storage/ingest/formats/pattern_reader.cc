#include <fmt/format.h>
#include <re2/re2.h>

#include "storage/ingest/formats/readers.h"
#include "storage/value/text.h"
#include "varve/error.h"

namespace varve {
namespace {

/// RFC 3164, and the same with the ISO times that rsyslog and journalctl write.
constexpr const char* kSyslogPattern =
    R"(^(?:<(?P<priority>\d+)>)?)"
    R"((?P<at>[A-Z][a-z]{2} +\d+ \d\d:\d\d:\d\d(?:\.\d+)?|\d{4}-\d\d-\d\dT[\d:.+Z-]+) )"
    R"((?P<host>[^\s,;|]+) +(?:(?P<program>[^\s\[]+?)(?:\[(?P<pid>\d+)\])?:(?: |$))?)"
    R"((?P<message>.*)$)";

/// The common and combined formats, perhaps with more after them.
constexpr const char* kAccessPattern =
    R"re(^(?P<client>\S+) (?P<identity>\S+) (?P<user>.+?) \[(?P<at>\d+/\w+/\d+:[^\]]+)\] )re"
    R"re("(?P<request>(?P<method>[A-Z]+) (?P<path>(?:[^ "\\]|\\.)+))re"
    R"re((?: (?P<protocol>HTTP/[\d.]+))?|(?:[^"\\]|\\.)*)" (?P<status>\d{3}) (?P<bytes>\d+|-))re"
    R"re((?: "(?P<referer>(?:[^"\\]|\\.)*)" "(?P<user_agent>(?:[^"\\]|\\.)*)")?(?: .*)?$)re";

std::string expand_preset(const std::string& pattern) {
  if (pattern == "syslog") return kSyslogPattern;
  return pattern == "access" ? kAccessPattern : pattern;
}

class PatternReader : public RecordReader {
 public:
  PatternReader(TextStream& text, const std::string& pattern)
      : text_(text),
        pattern_(pattern),
        regex_(expand_preset(pattern), RE2::Quiet),
        dashes_(pattern == "access") {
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
  }

  bool next(Record& record) override {
    if (!text_.take_line(record)) return false;
    if (!record.fault.empty()) return true;
    const re2::StringPiece line(record.raw.data(), record.raw.size());
    if (!regex_.Match(line, 0, line.size(), RE2::UNANCHORED, groups_.data(),
                      static_cast<int>(groups_.size()))) {
      record.fault = excerpt(record.raw) + " does not match --pattern";
      return true;
    }
    record.cells.clear();
    record.padded = true;
    for (const int number : numbers_) {
      const std::string_view text(groups_[number].data(), groups_[number].size());
      record.cells.push_back({text, dashes_ && text == "-" ? Cell::Form::Dash : Cell::Form::Bare});
    }
    return true;
  }

  bool divisible() const override { return true; }
  /// Compiles the pattern anew, since threads that share an RE2 contend for its lock.
  std::unique_ptr<RecordReader> fork(TextStream& text) const override {
    return read_pattern(text, pattern_);
  }

 private:
  TextStream& text_;
  std::string pattern_;
  RE2 regex_;
  bool dashes_;
  std::vector<int> numbers_;
  std::vector<re2::StringPiece> groups_;
};

}  // namespace

std::unique_ptr<RecordReader> read_pattern(TextStream& text, const std::string& pattern) {
  return std::make_unique<PatternReader>(text, pattern);
}

std::string matching_preset(std::string_view line) {
  static const RE2 kSyslog(kSyslogPattern);
  static const RE2 kAccess(kAccessPattern);
  const re2::StringPiece text(line.data(), line.size());
  if (RE2::PartialMatch(text, kSyslog)) return "syslog";
  return RE2::PartialMatch(text, kAccess) ? "access" : "";
}

}  // namespace varve
