#include "storage/ingest/formats/audit_line.h"

#include <absl/strings/escaping.h>
#include <absl/strings/str_replace.h>

#include <algorithm>
#include <string>
#include <vector>

#include "storage/ingest/cells/numbers.h"
#include "storage/ingest/formats/pair_reader.h"
#include "storage/value/calendar.h"
#include "storage/value/text.h"

namespace varve {
namespace {

constexpr std::string_view kAuditStamp = " msg=audit(";

/// The keys whose text is in quotes or, if it has a space or an odd character, in hexadecimal.
constexpr std::string_view kEncodedKeys[] = {
    "acct",  "cmd",      "comm", "cwd",       "data",     "device",   "dir",
    "exe",   "file",     "grp",  "key",       "name",     "new-disk", "new_group",
    "ocomm", "old-disk", "path", "proctitle", "root_dir", "vm",       "watch"};

class AuditLine {
 public:
  AuditLine(NamedFields& names, Scratch& scratch) : names_(names), scratch_(scratch) {}

  void place(std::string_view line) {
    const std::size_t begin = line.find(kAuditStamp);
    const std::size_t inside = begin + kAuditStamp.size();
    const std::size_t end = line.find(')', inside);
    const std::string_view stamp = line.substr(inside, end - inside);
    const std::size_t colon = stamp.rfind(':');
    is_raw_ = stamp.find(' ') == std::string_view::npos;
    has_arguments_ = line.substr(0, begin).ends_with("type=EXECVE");
    names_.offer("at", {stamp.substr(0, colon), Cell::Form::Bare});
    names_.offer("serial", {stamp.substr(colon + 1), Cell::Form::Bare});
    if (!names_.discovering())
      names_.offer("msg", {line.substr(begin + 5, end - begin - 3), Cell::Form::Bare});
    place_pairs(line.substr(0, begin));
    // An enriched log adds the names of users and calls after a group separator.
    std::string_view body = line.substr(end + 1);
    const std::string_view enriched = body.substr(std::min(body.find('\x1d'), body.size()));
    body.remove_suffix(enriched.size());
    const std::size_t message = std::min(body.find(" msg='"), body.size());
    place_pairs(body.substr(0, message));
    if (message < body.size()) place_message(body.substr(message + 6));
    place_pairs(enriched.substr(enriched.empty() ? 0 : 1));
  }

 private:
  /// What a program has sent, up to the last single quote. The kernel's own pairs go first.
  void place_message(std::string_view rest) {
    std::string_view message = rest.substr(0, rest.rfind('\''));
    place_pairs(rest.substr(message.size()));
    names_.offer("message", {message, Cell::Form::Quoted});
    if (message.ends_with(')') && message.find(" (hostname=") != std::string_view::npos) {
      message = scratch_.keep(absl::StrReplaceAll(
          std::string(message.substr(0, message.size() - 1)),
          {{" (hostname=", " hostname="}, {", addr=", " addr="}, {", terminal=", " terminal="}}));
    }
    is_in_message_ = true;
    place_pairs(message);
  }

  /// Words between the pairs, as in `avc: denied { read } for pid=1`, are passed over.
  void place_pairs(std::string_view in) {
    for (take_run(in, " "); !in.empty(); take_run(in, " ")) {
      const std::string_view key = in.substr(0, in.find_first_of("= "));
      in.remove_prefix(key.size());
      if (!take_char(in, '=')) continue;
      const Cell value = take_value(key, in);
      if (is_in_message_ && std::ranges::count(outer_keys_, key) > 0) continue;
      if (!is_in_message_ && outer_keys_.size() < kMostOuterKeys) outer_keys_.push_back(key);
      names_.place(std::string(key), value);
    }
  }

  Cell take_value(std::string_view key, std::string_view& in) {
    if (in.starts_with('"') && in.find('"', 1) != std::string_view::npos) {
      const std::string_view text = in.substr(1, in.find('"', 1) - 1);
      in.remove_prefix(text.size() + 2);
      return {text, Cell::Form::Quoted};
    }
    const bool is_one_word = is_raw_ && (!is_in_message_ || is_encoded(key));
    const std::string_view text =
        in.substr(0, is_one_word ? in.find(' ') : size_before_next_key(in));
    in.remove_prefix(text.size());
    return {is_raw_ && is_encoded(key) ? from_hex(text, key) : text, Cell::Form::Bare};
  }

  bool is_encoded(std::string_view key) const {
    return std::ranges::count(kEncodedKeys, key) > 0 ||
           (has_arguments_ && key.size() > 1 && key[0] == 'a' && is_digit(key[1]) &&
            !key.ends_with("_len"));
  }

  /// Bytes that are no text stay in hexadecimal.
  std::string_view from_hex(std::string_view text, std::string_view key) {
    if (text.size() % 2 != 0 || text.find_first_not_of("0123456789ABCDEF") != std::string::npos)
      return text;
    std::string bytes = absl::HexStringToBytes(std::string(text));
    if (key == "proctitle") std::ranges::replace(bytes, '\0', ' ');  // They part the arguments.
    return is_utf8(bytes) ? scratch_.keep(bytes) : text;
  }

  static constexpr std::size_t kMostOuterKeys = 100;

  NamedFields& names_;
  Scratch& scratch_;
  bool is_raw_ = true;  // Else `ausearch -i` has spelled out the time and the texts.
  bool has_arguments_ = false;
  bool is_in_message_ = false;
  std::vector<std::string_view> outer_keys_;
};

}  // namespace

bool is_audit_line(std::string_view line) {
  if (line.starts_with("node=")) line.remove_prefix(line.find(' ') + 1);
  if (!line.starts_with("type=")) return false;
  line.remove_prefix(std::min(line.find(' '), line.size()));
  const std::size_t end = line.find(')');
  return line.starts_with(kAuditStamp) && end != std::string_view::npos && line.find(':') < end;
}

void place_audit_line(std::string_view line, NamedFields& names, Scratch& scratch) {
  AuditLine(names, scratch).place(line);
}

}  // namespace varve
