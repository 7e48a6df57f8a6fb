#include <arpa/inet.h>
#include <re2/re2.h>

#include <absl/strings/ascii.h>
#include <algorithm>
#include <array>
#include <optional>

#include "storage/ingest/formats/escapes.h"
#include "storage/ingest/formats/line_format.h"
#include "storage/ingest/stream/text_stream.h"
#include "storage/value/calendar.h"
#include "storage/value/text.h"

namespace varve {
namespace {

/// The groups of a match, from 0.
template <std::size_t kCount>
std::optional<std::array<std::string_view, kCount>> match_start(const RE2& regex,
                                                                std::string_view text) {
  std::array<re2::StringPiece, kCount> pieces;
  if (!regex.Match({text.data(), text.size()}, 0, text.size(), RE2::ANCHOR_START, pieces.data(),
                   kCount))
    return {};
  std::array<std::string_view, kCount> groups;
  for (std::size_t i = 0; i < kCount; ++i) groups[i] = {pieces[i].data(), pieces[i].size()};
  return groups;
}

/// Takes the text up to the next space off the front of `in`, and the spaces after it.
std::string_view take_word(std::string_view& in) {
  const std::string_view word = in.substr(0, in.find(' '));
  in.remove_prefix(std::min(in.find_first_not_of(' ', word.size()), in.size()));
  return word;
}

std::string_view first_word(std::string_view text) { return take_word(text); }

bool is_number(std::string_view text) {
  return !text.empty() && std::ranges::all_of(text, is_digit);
}

/// RFC 5424, and RFC 3164 as rsyslog, journalctl, the BSDs, macOS, BusyBox and routers write it.
class Syslog : public LineFormat {
 public:
  enum Field { kPriority, kAt, kHost, kProgram, kPid, kMessage, kMessageId, kData };

  Syslog() {
    fields = {"priority", "at",      "host",       "program",
              "pid",      "message", "message_id", "structured_data"};
    title = "the syslog format";
    last_field = kMessage;
  }

  bool split(std::string_view line, std::vector<Cell>& cells) override {
    cells.assign(fields.size(), {{}, Cell::Form::Bare});
    const auto head = match_start<4>(head_, line);
    if (!head) return false;
    const auto [all, priority, version, at] = *head;
    cells[kPriority].text = priority;
    if (at == "-" && version.empty()) return false;
    if (at != "-") cells[kAt].text = at;
    line.remove_prefix(all.size());
    return version.empty() ? split_old(line, cells) : split_new(line, cells);
  }

  bool is_decoration(std::string_view line) const override {
    return line.starts_with("-- ") && line.ends_with(" --");  // journalctl's `-- Boot ... --`.
  }

 private:
  /// syslog-ng chains the hosts that a message has passed, as in `local@gate/10.0.0.1`.
  static bool is_origin(std::string_view word) {
    const std::string_view last = word.substr(word.find_last_of("@/") + 1);
    return word == "(none)" || word == "-" ||
           ((is_host_name(last) || is_address(last)) && word[0] != '/');
  }

  bool split_old(std::string_view rest, std::vector<Cell>& cells) const {
    if (is_facility(first_word(rest))) take_word(rest);
    if (rest.starts_with("last message repeated ")) {  // Old daemons write it with no host.
      cells[kMessage].text = rest;
      return true;
    }
    if (!take_host(rest, cells)) return false;
    if (is_facility(first_word(rest))) take_word(rest);
    auto tag = match_start<3>(tag_, rest);
    if (!tag) tag = match_start<3>(tag_with_pid_, rest);
    if (!tag) {
      tag = match_start<3>(spaced_tag_, rest);
      // The first word may as well be the host, after a zone that is not known.
      const std::string_view host = cells[kHost].text;
      if (tag && RE2::FullMatch({host.data(), host.size()}, zone_like_)) return false;
    }
    if (tag) {
      cells[kProgram].text = (*tag)[1];
      cells[kPid].text = (*tag)[2];
      rest.remove_prefix((*tag)[0].size());
    } else if (const auto tight = match_start<2>(tight_tag_, rest)) {
      cells[kProgram].text = (*tight)[1];
      rest.remove_prefix((*tight)[1].size() + 1);
    }
    cells[kMessage].text = rest;
    return !cells[kHost].text.empty() ||
           (!cells[kProgram].text.empty() && !is_level(cells[kProgram].text));
  }

  /// False if the next word can be neither a host nor a tag.
  bool take_host(std::string_view& rest, std::vector<Cell>& cells) const {
    std::string_view after = rest;
    std::string_view host = take_word(after);
    // Cisco's devices put a colon between their name and a tag such as `%ASA-4-106023:`.
    if (after.starts_with(": %")) {
      take_word(after);
    } else if (host.ends_with(':') && !is_address(host)) {
      host.remove_suffix(1);
      if (!is_origin(host) || is_number(host) || !match_start<1>(cisco_tag_, after)) return true;
    }
    if (!is_origin(host)) return match_start<1>(tag_with_pid_, rest).has_value();
    // A machine may be called `alert`, but after an ISO time that is a program's own log.
    if (is_level(host) && (is_digit(cells[kAt].text[0]) || host[0] < 'a')) return false;
    cells[kHost].text = host;
    rest = after;
    return true;
  }

  bool split_new(std::string_view rest, std::vector<Cell>& cells) const {
    for (const Field field : {kHost, kProgram, kPid, kMessageId}) {
      const std::string_view word = take_word(rest);
      if (word.empty()) return false;
      if (word != "-") cells[field].text = word;
    }
    if (const auto data = match_start<2>(data_, rest)) {
      cells[kData].text = (*data)[1];
      rest.remove_prefix((*data)[0].size());
    } else if (cells[kHost].text != "host") {  // Heroku's drains leave the structured data out.
      return false;
    }
    if (rest.starts_with("\ufeff")) rest.remove_prefix(3);
    cells[kMessage].text = rest;
    return true;
  }

  bool is_facility(std::string_view word) const {
    return word.find('.') != std::string_view::npos &&
           RE2::FullMatch({word.data(), word.size()}, facility_);
  }

  // Cisco counts its messages, and marks a clock that is not set with a star or a dot. A zone goes
  // with the time, whose reader makes sure of its meaning.
  const RE2 head_{
      R"((?:(?:\d+ )?<(\d{1,3})>(?:(1) |(?:\d+: )*[*.]?))?)"
      R"((-|(?:(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun) )?)"
      R"((?:(?:\d{4} )?[A-Z][a-z]{2} +\d\d? (?:\d{4} )?\d\d:\d\d:\d\d(?:\.\d+)?)"
      R"(|\d{4}-\d\d-\d\d[T ]\d\d:[\d:.]+(?:Z|[-+][\d:]+)?))"
      R"((?: (?:(?:UTC|GMT)?[-+]\d\d(?::?\d\d)?|UTC|GMT|[CEMW]ES?T|MES?Z|MS[KD]|[CEW]AT|WI[BT]|WITA)"
      R"(|(?:[ACEHIMNP]|A[CEKW]|NZ)[SD]T|(?:[BJKS]|SA|Ch)ST|(?:AR|BR|HK|IC|PK|SG)T))?)"
      R"((?: (?:19|20)\d\d)?):? +)"};
  const RE2 tag_{R"(([^\s\[]+?)(?:\[([^\s\]]+)\](?: <\w+>| \([^)]*\))?)?:(?: |$))"};
  const RE2 tag_with_pid_{R"(([^\s\[]+)\[(\d+)\](?::| |$))"};  // With no space, or no colon.
  // As `su:failed`, but no address, path or header of CEF.
  const RE2 tight_tag_{R"(([A-Za-z][\w./-]*):[A-Za-z][^:\s]*(?:\s|$))"};
  const RE2 cisco_tag_{R"(%[\w-]+-\d-\w+:)"};
  const RE2 zone_like_{R"([A-Z]{2,4}T)"};
  const RE2 spaced_tag_{R"(([\w .-]+)\[(\d+)\](?: <\w+>| \([^)]*\))?:(?: |$))"};  // Of macOS.
  const RE2 data_{R"re((?:-|((?:\[[^\s\]="]+(?: [^\s\]="]+="(?:[^"\\]|\\.)*")* *\])+))(?: |$))re"};
  const RE2 facility_{
      R"(<?(?:kern|user|mail|daemon|auth|authpriv|syslog|lpr|news|uucp|cron|ftp|local\d))"
      R"(\.(?:emerg|alert|crit|err|warn|warning|notice|info|debug)>?)"};
};

/// The common and combined formats, perhaps after a virtual host and with more at the end.
class AccessLog : public LineFormat {
 public:
  enum Field {
    kClient,
    kIdentity,
    kUser,
    kAt,
    kRequest,
    kMethod,
    kPath,
    kProtocol,
    kStatus,
    kBytes,
    kReferer,
    kUserAgent,
    kHost,
    kPort,
    kForwardedFor
  };

  AccessLog() {
    fields = {"client",  "identity",   "user",     "at",     "request",
              "method",  "path",       "protocol", "status", "bytes",
              "referer", "user_agent", "host",     "port",   "forwarded_for"};
    title = "the format of an access log; describe it with --pattern";
    last_field = kUserAgent;
  }

  bool split(std::string_view line, std::vector<Cell>& cells) override {
    const auto groups = match_start<9>(line_, line);
    if (!groups) return false;
    cells.assign(fields.size(), {{}, Cell::Form::Bare});
    std::size_t group = 2;
    for (const Field field : {kAt, kRequest, kStatus, kBytes, kReferer, kUserAgent})
      cells[field].text = (*groups)[group++];
    if (!split_origin((*groups)[1], cells)) return false;
    const std::string_view extra = groups->back();  // nginx's own format has X-Forwarded-For there.
    if (begins_addresses(extra) || is_address(extra.substr(extra.find_last_of(", ") + 1)))
      cells[kForwardedFor].text = extra;
    // A text that stands alone after the size may be either of the two.
    const std::string_view referer = cells[kReferer].text;
    if (cells[kUserAgent].text.data() == nullptr && referer != "-" && !referer.starts_with("http"))
      cells[kReferer].text = {};
    if (cells[kUser].text == "\"\"") cells[kUser].text = {};  // Apache's empty name.
    split_request(cells);
    scratch_.clear();
    for (Cell& cell : cells) {
      cell.form = cell.text == "-" ? Cell::Form::Dash : Cell::Form::Bare;
      if (cell.text.find('\\') == std::string_view::npos) continue;
      // Bytes that are no text, as a scanner sends them, keep their escapes.
      // Not every server escapes the backslash of a user such as `EU\tom`.
      const std::string bytes =
          unescaped(cell.text, &cell == &cells[kUser] ? "\\\"x" : "\\\"xbnrtv");
      if (is_utf8(bytes)) cell.text = scratch_.keep(bytes);
    }
    return true;
  }

 private:
  /// `METHOD PATH[ PROTOCOL]`. Only a protocol shows where a path with spaces ends.
  static void split_request(std::vector<Cell>& cells) {
    std::string_view path = cells[kRequest].text;
    const std::string_view method = take_word(path);
    std::string_view protocol = path.substr(path.rfind(' ') + 1);
    if (!protocol.starts_with("HTTP/") || protocol.size() == path.size()) protocol = {};
    path = trim(path.substr(0, path.size() - protocol.size()));
    const auto is_of_method = [](char c) { return absl::ascii_isupper(c) || c == '-' || c == '_'; };
    if (method.empty() || path.empty() || !std::ranges::all_of(method, is_of_method) ||
        (protocol.empty() && path.find(' ') != std::string_view::npos))
      return;
    cells[kMethod].text = method;
    cells[kPath].text = path;
    cells[kProtocol].text = protocol;
  }

  /// `[host[:port]] client[, proxy...] identity user`. A user's name may have spaces.
  static bool split_origin(std::string_view rest, std::vector<Cell>& cells) {
    std::string_view ahead = rest;
    const std::string_view first = take_word(ahead);
    const std::string_view second = take_word(ahead);
    const bool is_client_next =
        ahead.find(' ') != std::string_view::npos &&
        (begins_addresses(second) ||
         (is_host_name(second) && second.find('.') != std::string_view::npos));
    const std::size_t colon = first.rfind(':');
    const bool has_port = colon != std::string_view::npos && is_number(first.substr(colon + 1)) &&
                          (first.find(':') == colon || first[colon - 1] == ']');
    if (is_client_next && (has_port || !begins_addresses(first))) {
      cells[kHost].text = has_port ? first.substr(0, colon) : first;
      if (has_port) cells[kPort].text = first.substr(colon + 1);
      const std::string_view host = cells[kHost].text;
      if (!is_host_name(host) && !is_address(host) && host != "-") return false;
      take_word(rest);
    }
    const std::string_view from = rest;
    std::string_view last = take_word(rest);
    const std::string_view client = cells[kClient].text = last.substr(0, last.find(','));
    while (last.ends_with(',') || (begins_addresses(first_word(rest)) && is_address(client)))
      last = take_word(rest);
    const std::string_view chain(from.data(), last.data() + last.size());
    if (chain != client) cells[kForwardedFor].text = chain;
    const std::string_view identity = cells[kIdentity].text = take_word(rest);
    cells[kUser].text = rest;
    return (is_address(client) || is_host_name(client) || client == "-" || client == "unix:") &&
           (identity == "-" || (is_host_name(identity) && !is_address(identity))) &&
           !rest.empty() && !rest.starts_with("- ") && !rest.ends_with(" -");
  }

  static bool begins_addresses(std::string_view word) {
    return is_address(word.substr(0, word.find(',')));
  }

  const RE2 line_{
      R"re((.+?) +\[(\d+/\w+/\d+:[^\]]+|\d{4}-\d\d-\d\d[T ][^\]]+)\] +)re"
      R"re("((?:[^"\\]|\\.)*)" (\d{3}) (\d+|-))re"
      R"re((?: "((?:[^"\\]|\\.)*)"(?: "((?:[^"\\]|\\.)*)"(?: "([^"]*)")?)?)?(?: .*)?$)re"};
  Scratch scratch_;
};

}  // namespace

std::unique_ptr<LineFormat> syslog_format() { return std::make_unique<Syslog>(); }
std::unique_ptr<LineFormat> access_format() { return std::make_unique<AccessLog>(); }

bool is_surely_syslog(std::string_view line) {
  static Syslog syslog;
  std::vector<Cell> cells;
  if (!syslog.split(line, cells)) return false;
  const auto has = [&](Syslog::Field field) { return !cells[field].text.empty(); };
  const std::string_view at = cells[Syslog::kAt].text;
  if (has(Syslog::kPriority) || has(Syslog::kPid) || !is_digit(at[0])) return true;
  return has(Syslog::kHost) && has(Syslog::kProgram) && !is_level(cells[Syslog::kProgram].text) &&
         at[10] == 'T';
}

std::string_view take_priority(std::string_view& line) {
  std::string_view rest = line;
  if (!take_char(rest, '<') || !take_digits(rest, 1, 3) || !take_char(rest, '>')) return {};
  const std::string_view priority = line.substr(1, line.size() - rest.size() - 2);
  line = trim(rest);
  return priority;
}

bool is_address(std::string_view text) {
  if (take_char(text, '[')) {
    text = text.substr(0, text.find(']'));
  } else if (const std::size_t colon = text.find(':');
             colon != std::string_view::npos && colon == text.rfind(':')) {
    if (!is_number(text.substr(colon + 1))) return false;
    text = text.substr(0, colon);
  }
  if (text.size() < 2 || text.size() > 64) return false;
  const std::string address(text.substr(0, text.find('%')));
  in6_addr bytes{};
  return inet_pton(address.find(':') == std::string::npos ? AF_INET : AF_INET6, address.c_str(),
                   &bytes) == 1;
}

bool is_host_name(std::string_view text) {
  const auto is_alphanumeric = [](char c) {
    return is_letter(c) || is_digit(c) || (c & 0x80) != 0;
  };
  return !text.empty() && (is_alphanumeric(text[0]) || text[0] == '_') &&
         std::ranges::all_of(
             text, [&](char c) { return is_alphanumeric(c) || c == '.' || c == '-' || c == '_'; });
}

bool is_level(std::string_view word) {
  return std::ranges::any_of(kLevels, [&](std::string_view level) {
    return std::ranges::equal(word, level, {}, absl::ascii_tolower);
  });
}

}  // namespace varve
