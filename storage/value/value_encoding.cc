#include "storage/value/value_encoding.h"

#include <bit>

#include "storage/value/encoding.h"

namespace varve {
namespace {

constexpr std::int64_t kEnd = -1;

void put(Null, std::string&) {}
void put(bool value, std::string& out) { encode_int(value ? 1 : 0, out); }
void put(std::int64_t value, std::string& out) { encode_int(value, out); }
void put(double value, std::string& out) { encode_int(std::bit_cast<std::int64_t>(value), out); }
void put(const std::string& value, std::string& out) { encode_text(value, out); }
void put(Timestamp value, std::string& out) { encode_int(value.time_since_epoch().count(), out); }
void put(Duration value, std::string& out) { encode_int(value.count(), out); }

void put(const Compound& value, std::string& out) {
  encode_int(static_cast<std::int64_t>(value.shape), out);
  encode_text(value.constructor, out);
  encode_values(value.items, out);
}

void put(const HostValue& value, std::string& out) {
  encode_text(value.bytes, out);
  encode_text(value.text, out);
}

std::string take_text(std::string_view& in) {
  static const Type kText{Kind::Text, "text"};
  Pool pool;
  const Word text = decode(&kText, in, pool);
  return std::string(blob_bytes(text));
}

Value take(std::int64_t alternative, std::string_view& in) {
  switch (alternative) {
    case 0: return Null();
    case 1: return decode_int(in) != 0;
    case 2: return decode_int(in);
    case 3: return std::bit_cast<double>(decode_int(in));
    case 4: return take_text(in);
    case 5: return Timestamp(Duration(decode_int(in)));
    case 6: return Duration(decode_int(in));
    case 7: {
      Compound compound{static_cast<Compound::Shape>(decode_int(in))};
      compound.constructor = take_text(in);
      compound.items = decode_values(in);
      return compound;
    }
    case 8: return HostValue{take_text(in), take_text(in)};
    default: throw_damaged("a stored value has an unknown type");
  }
}

}  // namespace

void encode_values(const std::vector<Value>& values, std::string& out) {
  static_assert(std::variant_size_v<Value::variant> == 9, "the alternatives' numbers are stored");
  for (const Value& value : values) {
    encode_int(static_cast<std::int64_t>(value.index()), out);
    std::visit([&](const auto& own) { put(own, out); }, static_cast<const Value::variant&>(value));
  }
  encode_int(kEnd, out);
}

std::vector<Value> decode_values(std::string_view& in) {
  std::vector<Value> values;
  for (std::int64_t alternative = 0; (alternative = decode_int(in)) != kEnd;)
    values.push_back(take(alternative, in));
  return values;
}

}  // namespace varve
