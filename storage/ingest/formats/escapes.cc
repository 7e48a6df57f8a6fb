#include "storage/ingest/formats/escapes.h"

#include <absl/strings/ascii.h>
#include <absl/strings/str_replace.h>
#include <utf8proc.h>

#include <charconv>
#include <optional>

#include "storage/value/text.h"

namespace varve {
namespace {

/// From `least` to `most` digits after the first `from` characters.
std::optional<int> take_code(std::string_view& in, std::size_t from, std::size_t least,
                             std::size_t most, int base) {
  const std::string_view digits = in.substr(std::min(from, in.size()), most);
  unsigned code = 0;
  const std::size_t size =
      std::from_chars(digits.data(), digits.data() + digits.size(), code, base).ptr - digits.data();
  if (size < least) return {};
  in.remove_prefix(from + size);
  return static_cast<int>(code);
}

std::optional<int> take_code_point(std::string_view& in) {
  if (in.starts_with("\\U000") || in.starts_with("\\U0010")) return take_code(in, 2, 8, 8, 16);
  if (!in.starts_with("\\u")) return {};
  const std::optional<int> code = take_code(in, 2, 4, 4, 16);
  if (!code || (*code & 0xFC00) != 0xD800 || !in.starts_with("\\u")) return code;
  std::string_view rest = in;
  const int low = take_code(rest, 2, 4, 4, 16).value_or(0);
  if ((low & 0xFC00) != 0xDC00) return code;
  in = rest;
  return 0x10000 + ((*code & 0x3FF) << 10) + (low & 0x3FF);
}

}  // namespace

bool take_escape(std::string_view& in, std::string& out) {
  const char letter = in.size() > 1 ? in[1] : '\\';
  if (const std::optional<int> code = take_code_point(in)) {
    utf8proc_uint8_t bytes[4];
    out.append(reinterpret_cast<const char*>(bytes), utf8proc_encode_char(*code, bytes));
  } else if (const std::optional<int> byte =
                 letter == 'x' ? take_code(in, 2, 1, 2, 16) : take_code(in, 1, 1, 3, 8)) {
    out.push_back(static_cast<char>(*byte));
  } else {
    const std::size_t known = std::string_view("tnrbfva").find(letter);
    out.push_back(known == std::string_view::npos ? letter : "\t\n\r\b\f\v\a"[known]);
    in.remove_prefix(std::min<std::size_t>(2, in.size()));
    return known != std::string_view::npos || !absl::ascii_isalnum(letter);
  }
  return true;
}

void take_dump_escape(std::string_view& in, std::string& out) {
  const std::size_t own = in.size() > 1 ? std::string_view("0ZaU").find(in[1]) : std::string::npos;
  if (own == std::string_view::npos) {
    take_escape(in, out);
  } else {
    out.push_back("\0\032aU"[own]);
    in.remove_prefix(2);
  }
}

std::string unescaped(std::string_view text, std::string_view known) {
  std::string out;
  std::string_view rest = text;
  for (std::size_t at = 0; (at = rest.find('\\')) != std::string_view::npos;) {
    out += rest.substr(0, at);
    rest.remove_prefix(at);
    // Only a dump may have one digit after `\x`.
    const bool is_short =
        rest.starts_with("\\x") && (rest.size() < 4 || !absl::ascii_isxdigit(rest[3]));
    if (is_short || rest.find_first_of(known, 1) != 1 || !take_escape(rest, out))
      return absl::StrReplaceAll(std::string(text), {{"\\\"", "\""}});
  }
  return out.append(rest);
}

std::string invalid_escapes(std::string_view text) {
  return excerpt(text) + " is not valid UTF-8; --invalid-text replace reads stray bytes as U+FFFD";
}

}  // namespace varve
