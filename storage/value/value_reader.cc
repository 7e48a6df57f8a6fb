#include "storage/value/value_reader.h"

#include <fast_float/fast_float.h>
#include <fmt/format.h>
#include <utf8proc.h>

#include <charconv>
#include <cmath>

#include "storage/value/calendar.h"
#include "storage/value/compound.h"
#include "storage/value/encoding.h"
#include "storage/value/iso_time.h"
#include "storage/value/limits.h"
#include "storage/value/parse.h"
#include "storage/value/text.h"

namespace varve {
namespace {

std::optional<std::int32_t> take_hex(std::string_view& in, std::size_t digits) {
  if (in.size() < digits) return {};
  std::uint16_t value = 0;
  const char* end = in.data() + digits;
  if (std::from_chars(in.data(), end, value, 16).ptr != end) return {};
  in.remove_prefix(digits);
  return value;
}

std::optional<Word> scalar_of(Kind kind, std::string_view token) {
  if (token.empty()) return {};
  const char* end = token.data() + token.size();
  switch (kind) {
    case Kind::Int: {
      Word value = 0;
      const auto result = std::from_chars(token.data(), end, value);
      return result.ec == std::errc() && result.ptr == end ? std::optional(value) : std::nullopt;
    }
    case Kind::Float: {
      double value = 0;
      const auto result = fast_float::from_chars(token.data(), end, value);
      if (result.ec != std::errc() || result.ptr != end || !std::isfinite(value)) return {};
      return from_float(value);
    }
    case Kind::Bool:
      if (token != "true" && token != "false") return {};
      return token == "true" ? 1 : 0;
    case Kind::Time: return take_char(token, '@') ? parse_iso_timestamp(token) : std::nullopt;
    case Kind::Duration: return parse_duration(token);
    default: return {};
  }
}

}  // namespace

char ValueReader::peek() {
  while (true) {
    in_.remove_prefix(std::min(in_.find_first_not_of(" \t\r\n"), in_.size()));
    if (in_.starts_with("//")) {
      in_.remove_prefix(std::min(in_.find_first_of("\r\n"), in_.size()));
    } else if (in_.starts_with("/*")) {
      const std::size_t end = in_.find("*/", 2);
      if (end == std::string_view::npos) fail("a comment that ends");
      in_.remove_prefix(end + 2);
    } else {
      return in_.empty() ? '\0' : in_[0];
    }
  }
}

void ValueReader::fail(std::string_view expected) const {
  throw Error(Error::Kind::Data, fmt::format("expected {}, found {}", expected,
                                             in_.empty() ? "the end" : excerpt(in_)));
}

bool ValueReader::accept(char c) { return peek() == c && take_char(in_, c); }

void ValueReader::expect(char c) {
  if (!accept(c)) fail(fmt::format("`{}`", c));
}

void ValueReader::expect_end() {
  peek();
  if (!in_.empty()) fail("nothing more");
}

std::string_view ValueReader::token() {
  const bool name = is_letter(peek());
  const std::string_view marks = name ? "_" : "@+-:.";
  std::size_t size = 0;
  for (; size < in_.size(); ++size) {
    const char c = in_[size];
    if (!is_letter(c) && !is_digit(c) && marks.find(c) == std::string_view::npos) break;
  }
  const std::string_view text = in_.substr(0, size);
  in_.remove_prefix(size);
  return text;
}

void ValueReader::unescape(std::string& out) {
  const std::size_t simple = std::string_view("\"\\/bfnrt").find(in_.empty() ? '?' : in_[0]);
  if (simple != std::string_view::npos) {
    out.push_back("\"\\/\b\f\n\r\t"[simple]);
    return in_.remove_prefix(1);
  }
  const auto unit = [&] { return take_char(in_, 'u') ? take_hex(in_, 4).value_or(-1) : -1; };
  std::int32_t code = unit();
  if (code >= 0xD800 && code < 0xDC00 && take_char(in_, '\\')) {
    const std::int32_t low = unit() - 0xDC00;
    if (low >= 0 && low < 0x400) code = 0x10000 + ((code - 0xD800) << 10) + low;
  }
  if (code < 0 || !utf8proc_codepoint_valid(code)) fail("a JSON escape of a character");
  utf8proc_uint8_t bytes[4];
  out.append(reinterpret_cast<const char*>(bytes), utf8proc_encode_char(code, bytes));
}

std::string ValueReader::quoted() {
  if (!accept('"')) fail("a text in double quotes");
  std::string text;
  while (!take_char(in_, '"')) {
    if (in_.empty()) fail("a closing quote");
    const char c = in_[0];
    in_.remove_prefix(1);
    if (c == '\\') {
      unescape(text);
    } else {
      text.push_back(c);
    }
  }
  if (!is_utf8(text)) throw Error(Error::Kind::Data, excerpt(text) + " is not valid UTF-8");
  return text;
}

Word ValueReader::scalar(const Type* type) {
  const std::string_view start = in_;
  const std::string_view text = token();
  if (const std::optional<Word> value = scalar_of(type->kind, text)) return *value;
  if (fallback_ && !text.empty() && type->kind != Kind::Nothing) return fallback_(type, text);
  in_ = text.empty() ? start : text;
  fail("a value of type " + type->name);
}

Word ValueReader::host_value(const Type* type) {
  const std::string_view start = in_;
  if (token() != type->name) {
    in_ = start;
    fail(type->name + "(\"...\") with its bytes in hex");
  }
  expect('(');
  const std::string hex = quoted();
  std::string bytes;
  for (std::string_view rest = hex; !rest.empty();) {
    const std::optional<std::int32_t> byte = take_hex(rest, 2);
    if (!byte) throw Error(Error::Kind::Data, excerpt(hex) + " is not pairs of hex digits");
    bytes.push_back(static_cast<char>(*byte));
  }
  expect(')');
  return pool_.intern(bytes);
}

std::vector<Word> ValueReader::fields(const std::vector<const Type*>& types, char close,
                                      std::size_t depth) {
  std::vector<Word> items;
  for (const Type* type : types) {
    if (!items.empty()) expect(',');
    items.push_back(nested_value(type, depth + 1));
  }
  expect(close);
  return items;
}

Word ValueReader::collection(const Type* type, std::size_t depth) {
  const bool square = type->kind == Kind::List || (fallback_ && peek() == '[');
  if (type->kind == Kind::Tuple) {
    expect(square ? '[' : '(');
    return make_compound(type, fields(type->arguments, square ? ']' : ')', depth), pool_);
  }
  expect(square ? '[' : '{');
  std::vector<Word> items;
  while (!accept(square ? ']' : '}')) {
    if (!items.empty() && !accept(',')) fail(square ? "`,` or `]`" : "`,` or `}`");
    items.push_back(nested_value(type->element(), depth + 1));
  }
  return make_compound(type, items, pool_);
}

Word ValueReader::term(const Type* type, std::size_t depth) {
  const std::string_view start = in_;
  const std::string_view name = token();
  for (std::size_t i = 0; i < type->constructors.size(); ++i) {
    const Constructor& constructor = type->constructors[i];
    if (constructor.name != name) continue;
    if (constructor.arguments.empty()) return make_compound(type, {}, pool_, i);
    expect('(');
    return make_compound(type, fields(constructor.arguments, ')', depth), pool_, i);
  }
  in_ = start;
  fail("a constructor of " + type->name);
}

Word ValueReader::nested_value(const Type* type, std::size_t depth) {
  if (depth > kMaxValueDepth) {
    throw Error(Error::Kind::Data, fmt::format("a value nests deeper than {}", kMaxValueDepth));
  }
  const char next = peek();
  if (type->optional()) {
    const std::string_view start = in_;
    if (token() == "null") return kNull;
    in_ = start;
    return wrap(type, nested_value(type->element(), depth), pool_);
  }
  switch (type->kind) {
    case Kind::Text: return pool_.intern(quoted());
    case Kind::List:
    case Kind::Set:
    case Kind::Tuple: return collection(type, depth);
    default: break;
  }
  if (next == '"' && fallback_) return fallback_(type, quoted());
  if (type->kind == Kind::Term) return term(type, depth);
  return type->kind == Kind::Host ? host_value(type) : scalar(type);
}

}  // namespace varve
