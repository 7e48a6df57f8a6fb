#include <utf8proc.h>

#include <algorithm>
#include <cstring>
#include <utility>

#include "engine/builtins/conversion.h"
#include "engine/builtins/function_table.h"
#include "storage/value/compound.h"
#include "storage/value/limits.h"
#include "storage/value/text.h"

namespace varve {
namespace {

constexpr std::size_t kAbsent = std::string_view::npos;
constexpr std::string_view kWhiteSpace = " \t\n\v\f\r";

bool begins_code_point(char byte) { return (byte & 0xC0) != 0x80; }

/// The length in bytes of the first `count` code points, or of all if there are fewer.
std::size_t prefix_bytes(std::string_view text, __int128_t count) {
  for (std::size_t at = 0; at < text.size(); ++at) {
    if (begins_code_point(text[at]) && count-- <= 0) return at;
  }
  return text.size();
}

/// Linear in the worst case, unlike string_view::find.
std::size_t find_part(std::string_view text, std::string_view part) {
  const void* found = memmem(text.data(), text.size(), part.data(), part.size());
  return found != nullptr ? static_cast<const char*>(found) - text.data() : kAbsent;
}

/// Visits the parts between separators until `visit` returns false. With an empty separator, the
/// parts are the code points.
void for_each_part(std::string_view text, std::string_view separator, auto visit) {
  if (text.empty() && separator.empty()) return;
  while (true) {
    const std::size_t end = separator.empty() ? prefix_bytes(text, 1) : find_part(text, separator);
    if (!visit(text.substr(0, end)) || end >= text.size()) return;
    text.remove_prefix(end + separator.size());
  }
}

void append_within_limit(std::string& out, std::string_view text) {
  check_value_size(out.size() + text.size());
  out += text;
}

Function map_code_points(utf8proc_int32_t (*map)(utf8proc_int32_t)) {
  return pool_function(Errors::None, [map](const Word* a, Pool& pool) {
    std::string_view text = blob_bytes(a[0]);
    std::string out;
    while (!text.empty()) {
      const Character next = first_character(text);
      std::uint8_t bytes[4];
      out.append(bytes, bytes + utf8proc_encode_char(map(next.code), bytes));
      text.remove_prefix(next.size);
    }
    return pool.intern(out);
  });
}

/// As in SQL: the code points from `from` up to `from + count`, as far as they exist.
Word substring(const Word& value, Word from, __int128_t count, Pool& pool) {
  if (count < 0) throw_evaluation("the length given to substr is negative");
  std::string_view text = blob_bytes(value);
  text = text.substr(0, prefix_bytes(text, count + from - 1));
  return pool.intern(text.substr(prefix_bytes(text, __int128_t{from} - 1)));
}

Word split_part(const Word* a, Pool& pool) {
  Word result = kNull;
  Word left = a[2];
  if (left < 1) return kNull;
  for_each_part(blob_bytes(a[0]), blob_bytes(a[1]), [&](std::string_view part) {
    if (--left == 0) result = pool.intern(part);
    return left > 0;
  });
  return result;
}

Word replace_all(const Word* a, Pool& pool) {
  if (blob_bytes(a[1]).empty()) return a[0];
  std::string out;
  bool first = true;
  for_each_part(blob_bytes(a[0]), blob_bytes(a[1]), [&](std::string_view part) {
    if (!std::exchange(first, false)) append_within_limit(out, blob_bytes(a[2]));
    append_within_limit(out, part);
    return true;
  });
  return pool.intern(out);
}

bool resolve_split(const CallSite&, Overload& out) {
  out.function = pool_function(Errors::None, [type = out.result](const Word* a, Pool& pool) {
    std::vector<Word> parts;
    for_each_part(blob_bytes(a[0]), blob_bytes(a[1]), [&](std::string_view part) {
      check_value_size(2 * parts.size());
      parts.push_back(pool.intern(part));
      return true;
    });
    return make_compound(type, parts, pool);
  });
  return true;
}

bool resolve_join(const CallSite&, Overload& out) {
  out.function = pool_function(Errors::None, [type = out.parameters[0]](const Word* a, Pool& pool) {
    Pool scratch;
    std::vector<Word> parts;
    unpack(type, a[0], scratch, parts);
    std::string text;
    for (std::size_t i = 0; i < parts.size(); ++i) {
      if (i > 0) append_within_limit(text, blob_bytes(a[1]));
      append_within_limit(text, blob_bytes(parts[i]));
    }
    return pool.intern(text);
  });
  return true;
}

bool resolve_text_concat(const CallSite& site, Overload& out) {
  const Type* text = out.result = site.types.simple(Kind::Text);
  const std::size_t count = site.operands.size();
  const auto is_text = [&](const Type* type) { return widens(type, text); };
  if (count == 0 || !std::ranges::all_of(site.operands, is_text)) return false;
  out.parameters.assign(count, text);
  out.function = pool_function(Errors::None, [count](const Word* a, Pool& pool) {
    std::string whole;
    for (std::size_t i = 0; i < count; ++i) append_within_limit(whole, blob_bytes(a[i]));
    return pool.intern(whole);
  });
  return true;
}

void add_text_test(FunctionTable& table, const char* name,
                   bool (*holds)(std::string_view, std::string_view)) {
  table.add(name, {"text", "text"}, "bool",
            word_function(Errors::None, [holds](const Word* a, Pool&) -> Word {
              return holds(blob_bytes(a[0]), blob_bytes(a[1]));
            }));
}

}  // namespace

void add_texts(FunctionTable& table) {
  using View = std::string_view;
  add_text_test(table, "contains", [](View a, View b) { return find_part(a, b) != kAbsent; });
  add_text_test(table, "starts_with", [](View a, View b) { return a.starts_with(b); });
  add_text_test(table, "ends_with", [](View a, View b) { return a.ends_with(b); });
  table.add("size", {"text"}, "int", word_function(Errors::None, [](const Word* a, Pool&) {
              return std::ranges::count_if(blob_bytes(a[0]), begins_code_point);
            }));
  table.add("lower", {"text"}, "text", map_code_points(utf8proc_tolower));
  table.add("upper", {"text"}, "text", map_code_points(utf8proc_toupper));
  table.add("trim", {"text"}, "text", pool_function(Errors::None, [](const Word* a, Pool& pool) {
              const View text = blob_bytes(a[0]);
              const std::size_t end = text.find_last_not_of(kWhiteSpace) + 1;
              const std::size_t begin = std::min(text.find_first_not_of(kWhiteSpace), end);
              return pool.intern(text.substr(begin, end - begin));
            }));
  table.add("substr", {"text", "int"}, "text",
            pool_function(Errors::None, [](const Word* a, Pool& pool) {
              return substring(a[0], a[1], __int128_t{1} << 100, pool);
            }));
  table.add("substr", {"text", "int", "int"}, "text",
            pool_function(Errors::Domain, [](const Word* a, Pool& pool) {
              return substring(a[0], a[1], a[2], pool);
            }));
  table.add("replace", {"text", "text", "text"}, "text", pool_function(Errors::None, replace_all));
  table.add("split", {"text", "text"}, "list<text>", resolve_split);
  table.add("split_part", {"text", "text", "int"}, "text?",
            pool_function(Errors::None, split_part));
  table.add("join", {"list<text>", "text"}, "text", resolve_join);
  table.add("join", {"set<text>", "text"}, "text", resolve_join);
  table.add_generic("concat", {"text", "..."}, "text", resolve_text_concat);
}

}  // namespace varve
