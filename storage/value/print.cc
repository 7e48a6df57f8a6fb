#include "storage/value/print.h"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <chrono>
#include <iterator>

#include "storage/value/calendar.h"
#include "storage/value/compound.h"
#include "storage/value/encoding.h"
#include "storage/value/text.h"

namespace varve {
namespace {

using Printer = void (*)(const Type*, Word, std::string&);

template <typename Integer>
void print_integer(Integer value, std::string& out, std::ptrdiff_t width = 1) {
  char digits[24];
  char* end = std::to_chars(digits, std::end(digits), value).ptr;
  if (end - digits < width) out.append(width - (end - digits), '0');
  out.append(digits, end - digits);
}

void print_fraction(Word micros, std::string& out) {
  if (micros == 0) return;
  out.push_back('.');
  print_integer(micros, out, 6);
  while (out.back() == '0') out.pop_back();
}

void print_items(const Type* type, Word value, std::string_view brackets, std::string_view comma,
                 Printer print, std::string& out) {
  Pool pool;
  const std::vector<Word> items = printed_items(type, value, pool);
  const std::size_t constructor = constructor_of(type, value);
  out.push_back(brackets[0]);
  for (std::size_t i = 0; i < items.size(); ++i) {
    if (i > 0) out += comma;
    print(item_type(type, constructor, i), items[i], out);
  }
  out.push_back(brackets[1]);
}

}  // namespace

std::vector<Word> printed_items(const Type* type, Word value, Pool& pool) {
  std::vector<Word> items;
  unpack(type, value, pool, items);
  const auto less = [&](Word a, Word b) { return compare(type->element(), a, b) < 0; };
  // Only a host type's own order differs from the stored one. A merge sort stays within bounds
  // even if that order is inconsistent.
  if (type->kind == Kind::Set && !std::ranges::is_sorted(items, less)) {
    std::ranges::stable_sort(items, less);
  }
  return items;
}

void print_float(double value, std::string& out) {
  const std::size_t start = out.size();
  fmt::format_to(std::back_inserter(out), "{}", value + 0.0);
  if (out.find_first_not_of("-0123456789", start) == std::string::npos) out += ".0";
}

void print_duration(Word micros, std::string& out) {
  if (micros == 0) {
    out += "0s";
    return;
  }
  const DurationUnit& unit = *std::ranges::find_if(
      kDurationUnits, [&](const DurationUnit& u) { return micros % u.micros == 0; });
  print_integer(micros / unit.micros, out);
  out += unit.name;
}

void print_seconds(Word micros, std::string& out) {
  if (micros < 0) out.push_back('-');
  print_integer(std::abs(micros / kMicrosPerSecond), out);
  print_fraction(std::abs(micros % kMicrosPerSecond), out);
}

void print_timestamp(Word micros, char separator, std::string& out) {
  Word days = micros / kMicrosPerDay;
  Word rest = micros % kMicrosPerDay;
  if (rest < 0) {
    --days;
    rest += kMicrosPerDay;
  }
  const std::chrono::year_month_day date{std::chrono::sys_days(std::chrono::days(days))};
  const auto field = [&](char before, Word number) {
    out.push_back(before);
    print_integer(number, out, 2);
  };
  print_integer(static_cast<int>(date.year()), out, 4);
  field('-', static_cast<unsigned>(date.month()));
  field('-', static_cast<unsigned>(date.day()));
  field(separator, rest / kMicrosPerHour);
  field(':', rest / kMicrosPerMinute % 60);
  field(':', rest / kMicrosPerSecond % 60);
  print_fraction(rest % kMicrosPerSecond, out);
}

void print_host_bytes(std::string_view name, std::string_view bytes, std::string& out) {
  out.append(name).append("(\"");
  for (const char byte : bytes) out += fmt::format("{:02x}", static_cast<unsigned char>(byte));
  out += "\")";
}

void print_value(const Type* type, Word value, std::string& out) {
  switch (type->kind) {
    case Kind::Int: return print_integer(value, out);
    case Kind::Float: return print_float(as_float(value), out);
    case Kind::Bool: out += value != 0 ? "true" : "false"; return;
    case Kind::Time: out.push_back('@'); return print_timestamp(value, 'T', out);
    case Kind::Duration: return print_duration(value, out);
    case Kind::Text: return print_text(blob_bytes(value), out);
    case Kind::Host:
      if (!type->host.print) return print_host_bytes(type->name, blob_bytes(value), out);
      out += printable_line(type->host.print(blob_bytes(value)));
      return;
    case Kind::List: return print_items(type, value, "[]", ", ", print_value, out);
    case Kind::Set: return print_items(type, value, "{}", ", ", print_value, out);
    case Kind::Tuple: return print_items(type, value, "()", ", ", print_value, out);
    case Kind::Term: {
      const Constructor& constructor = type->constructors[constructor_of(type, value)];
      out += constructor.name;
      if (!constructor.arguments.empty()) print_items(type, value, "()", ", ", print_value, out);
      return;
    }
    case Kind::Optional:
      if (value != kNull) return print_value(type->element(), unwrap(type, value), out);
      [[fallthrough]];
    case Kind::Nothing: out += "null";
  }
}

std::string print_value(const Type* type, Word value) {
  std::string out;
  print_value(type, value, out);
  return out;
}

void print_fact(const Schema& schema, const Word* row, std::string& out) {
  out.append(schema.name).push_back('(');
  for (std::size_t i = 0; i < schema.arity(); ++i) {
    if (i > 0) out += ", ";
    print_value(schema.columns[i].type, row[schema.slot(i)], out);
  }
  out.push_back(')');
}

std::string print_fact(const Schema& schema, std::string_view encoded) {
  Pool pool;
  std::vector<Word> row(schema.width());
  decode_row(schema, encoded, pool, row.data());
  return print_fact(schema, row.data());
}

std::string print_fact(const Schema& schema, const Word* row) {
  std::string out;
  print_fact(schema, row, out);
  return out;
}

void print_json(const Type* type, Word value, std::string& out) {
  switch (type->kind) {
    case Kind::Time:
      out.push_back('"');
      print_timestamp(value, ' ', out);
      return out.push_back('"');
    case Kind::Duration: return print_seconds(value, out);
    case Kind::Host:
    case Kind::Term: return print_text(print_value(type, value), out);
    case Kind::List:
    case Kind::Set:
    case Kind::Tuple: return print_items(type, value, "[]", ",", print_json, out);
    case Kind::Optional:
      if (value != kNull) return print_json(type->element(), unwrap(type, value), out);
      [[fallthrough]];
    default: return print_value(type, value, out);
  }
}

}  // namespace varve
