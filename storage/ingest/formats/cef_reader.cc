#include <absl/strings/str_replace.h>

#include <algorithm>
#include <charconv>

#include "storage/ingest/cells/numbers.h"
#include "storage/ingest/formats/line_format.h"
#include "storage/ingest/formats/pair_reader.h"
#include "storage/ingest/formats/readers.h"
#include "storage/value/calendar.h"
#include "storage/value/text.h"

namespace varve {
namespace {

/// A line of ArcSight's CEF or QRadar's LEEF, cut into its parts:
///
///   Mar  4 10:00:00 gate CEF:0|Acme|Gate|1.0|100|Login failed|5|src=192.0.2.7 suser=ann lee
///   `------prefix------'      `------------header------------' `--------extension--------'
struct CefLine {
  std::string_view prefix;
  bool is_leef = false;
  std::vector<std::string_view> header;
  std::string_view extension;
};

/// Up to a bar that no backslash escapes.
std::optional<std::string_view> take_header_field(std::string_view& in) {
  for (std::size_t end = 0; end < in.size(); end += in[end] == '\\' ? 2 : 1) {
    if (in[end] != '|') continue;
    const std::string_view field = in.substr(0, end);
    in.remove_prefix(end + 1);
    return field;
  }
  return {};
}

std::optional<CefLine> split_cef(std::string_view line) {
  const std::string_view start = line.substr(0, line.find('|'));
  const std::size_t at = std::min(start.rfind("CEF:"), start.rfind("LEEF:"));
  if (at == std::string_view::npos || (at > 0 && line[at - 1] != ' ' && line[at - 1] != '>'))
    return {};
  CefLine parts{line.substr(0, at), line[at] == 'L'};
  line.remove_prefix(line.find(':', at) + 1);
  if (take_run(line, " .0123456789").empty() || !take_char(line, '|')) return {};
  while (parts.header.size() < (parts.is_leef ? 4 : 6)) {
    const std::optional<std::string_view> field = take_header_field(line);
    if (!field) return {};
    parts.header.push_back(*field);
  }
  parts.extension = line;
  return parts;
}

/// What parts the pairs of LEEF: a tab, or what version 2 names as `^|` or `x5E|`. Empty if the
/// writer has used spaces instead.
std::string take_leef_delimiter(std::string_view& in) {
  std::string_view named = in.substr(0, in.starts_with("||") ? 1 : in.find('|'));
  if (named.size() < in.size() && named.size() <= 6 && named.find('=') == std::string_view::npos) {
    in.remove_prefix(named.size() + 1);
    if (named.size() == 1 && named != " ") return std::string(named);
    take_char(named, '0');
    if (unsigned code = 0; take_char(named, 'x')) {
      std::from_chars(named.data(), named.data() + named.size(), code, 16);
      if (code > ' ' && code < 0x80) return {static_cast<char>(code)};
    }
  }
  for (const char* tab : {"\t", "#011"}) {  // The second is how rsyslog writes the first.
    if (in.find(tab) != std::string_view::npos) return tab;
  }
  return {};
}

class CefReader : public PairReader {
 public:
  using PairReader::PairReader;

  std::unique_ptr<RecordReader> fork(TextStream& text) const override {
    return std::make_unique<CefReader>(text, *this);
  }

 private:
  void read_pairs(Record& record) override {
    static constexpr std::string_view kHeader[] = {
        "device_vendor", "device_product", "device_version", "event_class_id", "name", "severity"};
    const std::optional<CefLine> line = split_cef(trim(record.raw));
    if (!line) {
      record.fault = excerpt(record.raw) + " is not a line of CEF or LEEF";
      return;
    }
    offer_prefix(line->prefix);
    for (std::size_t i = 0; i < line->header.size(); ++i) place(kHeader[i], line->header[i], true);
    std::string_view in = line->extension;
    const std::string delimiter = line->is_leef ? take_leef_delimiter(in) : "";
    while (!trim(in).empty()) {
      take_run(in, " \t");
      const std::string_view pair =
          in.substr(0, delimiter.empty() ? size_before_next_key(in) : in.find(delimiter));
      in.remove_prefix(std::min(pair.size() + delimiter.size(), in.size()));
      if (const std::size_t equals = pair.find('='); equals != std::string_view::npos) {
        place(pair.substr(0, equals), pair.substr(equals + 1), !line->is_leef);
      } else if (!pair.empty()) {
        record.fault = excerpt(pair) + " is not a pair of key=value";
      }
    }
  }

  void offer_prefix(std::string_view prefix) {
    if (prefix.empty()) return;
    // A prefix need have no host, and a line of syslog then needs a tag.
    const std::string_view line = scratch_.keep(std::string(prefix) + "CEF: ");
    if (!syslog_->split(line, prefix_cells_)) return;
    for (std::size_t i = 0; i < prefix_cells_.size(); ++i) {
      const std::string& name = syslog_->fields[i];
      if ((name == "priority" || name == "at" || name == "host") && !prefix_cells_[i].text.empty())
        names_.offer(name, prefix_cells_[i]);
    }
  }

  void place(std::string_view key, std::string_view text, bool has_escapes) {
    const NamedFields::Use& use = use_of(key);
    if (use.cells.empty()) return;
    if (has_escapes && text.find('\\') != std::string_view::npos) {
      text = scratch_.keep(absl::StrReplaceAll(
          std::string(text),
          {{"\\\\", "\\"}, {"\\|", "|"}, {"\\=", "="}, {"\\n", "\n"}, {"\\r", "\r"}}));
    }
    names_.place(use, {text, Cell::Form::Bare});
  }

  std::unique_ptr<LineFormat> syslog_ = syslog_format();
  std::vector<Cell> prefix_cells_;
};

}  // namespace

bool is_cef(std::string_view line) { return split_cef(line).has_value(); }

std::unique_ptr<RecordReader> read_cef(TextStream& text, const Mapping& mapping) {
  return std::make_unique<CefReader>(text, mapping);
}

}  // namespace varve
