#include <absl/strings/numbers.h>
#include <fmt/format.h>

#include <cmath>
#include <optional>

#include "engine/builtins/function_table.h"
#include "storage/value/encoding.h"
#include "storage/value/iso_time.h"
#include "storage/value/parse.h"
#include "storage/value/print.h"
#include "storage/value/text.h"

namespace varve {
namespace {

using Reader = std::optional<Word> (*)(std::string_view);

std::string_view without_blanks(std::string_view text) {
  text = text.substr(0, text.find_last_not_of(" \t\r\n") + 1);
  return text.substr(std::min(text.find_first_not_of(" \t\r\n"), text.size()));
}

std::optional<Word> read_int(std::string_view text) {
  Word number = 0;
  if (!absl::SimpleAtoi({text.data(), text.size()}, &number)) return std::nullopt;
  return number;
}

std::optional<Word> read_float(std::string_view text) {
  double number = 0;
  if (!absl::SimpleAtod({text.data(), text.size()}, &number) || !std::isfinite(number)) {
    return std::nullopt;
  }
  return from_float(number);
}

std::optional<Word> read_time(std::string_view text) {
  return parse_iso_timestamp(text.substr(text.starts_with('@') ? 1 : 0));
}

/// `to_TYPE` raises an error for a text that it cannot read, where `parse_TYPE` gives null.
void add_reader(FunctionTable& table, const std::string& type, Reader read) {
  const auto strict = [read, type](const Word* a, Pool&) {
    if (const auto value = read(without_blanks(blob_bytes(a[0])))) return *value;
    throw_evaluation(fmt::format("to_{0} cannot read {1}; parse_{0} gives null instead", type,
                                 excerpt(blob_bytes(a[0]))));
  };
  const auto lenient = [read](const CallSite&, Overload& out) {
    out.function = pool_function(Errors::None, [read, to = out.result](const Word* a, Pool& pool) {
      const std::optional<Word> value = read(without_blanks(blob_bytes(a[0])));
      return value ? wrap(to, *value, pool) : kNull;
    });
    out.function.quick = !out.result->boxed();
    return true;
  };
  table.add(("to_" + type).c_str(), {"text"}, type.c_str(), word_function(Errors::Domain, strict));
  table.add(("parse_" + type).c_str(), {"text"}, (type + "?").c_str(), lenient);
}

bool resolve_to_text(const CallSite& site, Overload& out) {
  if (site.operands.size() != 1) return false;
  const Type* type = site.operands[0];
  out = {{type}, site.types.simple(Kind::Text)};
  out.function = pool_function(Errors::None, [type](const Word* a, Pool& pool) {
    if (type->kind == Kind::Text) return a[0];
    const std::string text = print_value(type, a[0]);
    return pool.intern(std::string_view(text).substr(type->kind == Kind::Time ? 1 : 0));
  });
  return true;
}

}  // namespace

void add_casts(FunctionTable& table) {
  const Function same = word_function(Errors::None, [](const Word* a, Pool&) { return a[0]; });
  for (const char* from : {"bool", "time", "duration"}) table.add("to_int", {from}, "int", same);
  table.add("to_float", {"float"}, "float", same);
  table.add("to_duration", {"int"}, "duration", same);
  add_reader(table, "int", read_int);
  add_reader(table, "float", read_float);
  add_reader(table, "time", read_time);
  add_reader(table, "duration", parse_duration);
  table.add_generic("to_text", {"T"}, "text", resolve_to_text);
}

}  // namespace varve
