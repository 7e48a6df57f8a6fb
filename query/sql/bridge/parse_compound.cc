#include "query/sql/bridge/values.h"
#include "storage/value/calendar.h"
#include "storage/value/dynamic.h"
#include "storage/value/parse.h"

namespace varve::sql {
namespace {

/// Reads what print_json wrote, and throws at anything else.
class JsonReader {
 public:
  explicit JsonReader(std::string_view text) : in_(text) {}

  Value whole(const Type* type) {
    Value result = value(type);
    require(in_.empty());
    return result;
  }

 private:
  static void require(bool holds) {
    if (!holds) throw Error(Error::Kind::Data, "not the JSON of that type");
  }

  Value value(const Type* type) {
    if (type->optional() && in_.starts_with("null")) return literal(type, scalar());
    type = type->required();
    switch (type->kind) {
      case Kind::List: return items(type, Compound::Shape::List);
      case Kind::Set: return items(type, Compound::Shape::Set);
      case Kind::Tuple: return items(type, Compound::Shape::Tuple);
      case Kind::Duration: return duration();
      case Kind::Text:
      case Kind::Host: return string();
      case Kind::Time: {
        const std::optional<Word> micros = parse_iso_timestamp(string());
        require(micros.has_value());
        return Timestamp(Duration(*micros));
      }
      case Kind::Term: {
        std::string text = string();
        return parse_compound(type, text).value_or(text);
      }
      default: return literal(type, scalar());
    }
  }

  Value items(const Type* type, Compound::Shape shape) {
    const bool tuple = shape == Compound::Shape::Tuple;
    Compound compound{shape};
    require(take_char(in_, '['));
    while (!take_char(in_, ']')) {
      const std::size_t index = compound.items.size();
      require((index == 0 || take_char(in_, ',')) && (!tuple || index < type->arguments.size()));
      compound.items.push_back(value(type->arguments[tuple ? index : 0]));
    }
    return compound;
  }

  Value literal(const Type* type, std::string_view text) {
    return to_value(type, parse_value(type, text, pool_));
  }

  std::string_view take(std::size_t size) {
    const std::string_view taken = in_.substr(0, size);
    in_.remove_prefix(taken.size());
    return taken;
  }

  std::string_view scalar() { return take(in_.find_first_of(",]")); }

  std::string string() {
    static const Type kText{Kind::Text, "text"};
    std::size_t end = 1;
    while (end < in_.size() && in_[end] != '"') end += in_[end] == '\\' ? 2 : 1;
    return std::get<std::string>(literal(&kText, take(end + 1)));
  }

  Duration duration() {
    const bool negative = take_char(in_, '-');
    std::uint32_t digits = 0;
    __int128_t micros = 0;
    for (; const std::optional<int> digit = take_digits(in_, 1, 1); ++digits) {
      require(digits < 14);
      micros = micros * 10 + *digit;
    }
    micros = (micros * kMicrosPerSecond + take_fraction(in_)) * (negative ? -1 : 1);
    require(digits > 0 && micros == static_cast<Word>(micros));
    return Duration(static_cast<Word>(micros));
  }

  std::string_view in_;
  Pool pool_;
};

}  // namespace

std::optional<Value> parse_compound(const Type* type, std::string_view text) {
  try {
    if (type->kind != Kind::Term) return JsonReader(text).whole(type);
    Pool pool;
    return to_value(type, parse_value(type, text, pool));
  } catch (const Error&) {
    return std::nullopt;
  }
}

}  // namespace varve::sql
