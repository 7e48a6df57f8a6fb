#include <simdjson.h>

#include "query/sql/bridge/values.h"
#include "storage/value/calendar.h"
#include "storage/value/dynamic.h"
#include "storage/value/iso_time.h"
#include "storage/value/parse.h"

namespace varve::sql {
namespace {

/// The on-demand parser hands over a number's own digits, which a long duration needs.
namespace json = simdjson::ondemand;

void require_json(bool holds) {
  if (!holds) throw Error(Error::Kind::Data, "not the JSON of that type");
}

Value read_literal(const Type* type, std::string_view text) {
  Pool pool;
  return to_value(type, parse_value(type, text, pool));
}

Duration read_seconds(std::string_view text) {
  const bool negative = take_char(text, '-');
  std::uint32_t digits = 0;
  __int128_t micros = 0;
  for (; const std::optional<int> digit = take_digits(text, 1, 1); ++digits) {
    require_json(digits < 14);
    micros = micros * 10 + *digit;
  }
  micros = (micros * kMicrosPerSecond + take_fraction(text)) * (negative ? -1 : 1);
  require_json(digits > 0 && text.empty() && micros == static_cast<Word>(micros));
  return Duration(static_cast<Word>(micros));
}

Value read_json(const Type* type, json::value value);

Value read_items(const Type* type, json::array items) {
  const bool tuple = type->kind == Kind::Tuple;
  Compound compound{tuple                     ? Compound::Shape::Tuple
                    : type->kind == Kind::Set ? Compound::Shape::Set
                                              : Compound::Shape::List};
  for (json::value item : items) {
    const std::size_t index = tuple ? compound.items.size() : 0;
    require_json(index < type->arguments.size());
    compound.items.push_back(read_json(type->arguments[index], item));
  }
  return compound;
}

/// Reads what print_json wrote.
Value read_json(const Type* type, json::value value) {
  std::string_view token = value.raw_json_token();
  token = token.substr(0, token.find_last_not_of(" \t\n\r") + 1);
  if (type->optional() && token == "null") return Null();
  type = type->required();
  const auto text = [&] { return std::string(std::string_view(value.get_string())); };
  switch (type->kind) {
    case Kind::List:
    case Kind::Set:
    case Kind::Tuple: return read_items(type, value.get_array());
    case Kind::Duration: return read_seconds(token);
    case Kind::Text:
    case Kind::Host: return text();
    case Kind::Time: {
      const std::optional<Word> micros = parse_iso_timestamp(text());
      require_json(micros.has_value());
      return Timestamp(Duration(*micros));
    }
    case Kind::Term: {
      const std::string written = text();
      return parse_compound(type, written).value_or(written);
    }
    default: return read_literal(type, token);
  }
}

}  // namespace

std::optional<Value> parse_compound(const Type* type, std::string_view text) {
  try {
    if (type->kind == Kind::Term) return read_literal(type, text);
    const simdjson::padded_string padded(text);
    // Only terms come back here from within, so one parser serves.
    thread_local json::parser parser;
    json::document document = parser.iterate(padded);
    Value value = read_items(type, document.get_array());
    require_json(document.current_location().error() == simdjson::OUT_OF_BOUNDS);
    return value;
  } catch (const Error&) {
    return std::nullopt;
  } catch (const simdjson::simdjson_error&) {
    return std::nullopt;
  }
}

}  // namespace varve::sql
