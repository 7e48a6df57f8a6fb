#include "engine/graph/cost.h"

#include <fmt/format.h>

#include <charconv>

#include "storage/value/dynamic.h"
#include "storage/value/encoding.h"
#include "varve/error.h"

namespace varve {
namespace {

/// The last digit of any float is worth a whole number of units of 10 to the minus this.
constexpr int kDecimalPlaces = 340;

bool is_float(const CostItem& item) { return item.type->kind == Kind::Float; }
unsigned field_bits(const CostItem& item) { return is_float(item) ? 2304 : 128; }

const Cost& power_of_ten(int power) {
  static const std::vector<Cost> kPowers = [] {
    std::vector<Cost> powers = {1};
    while (powers.size() < 2 * std::size_t{kDecimalPlaces}) powers.push_back(powers.back() * 10);
    return powers;
  }();
  return kPowers.at(power);
}

std::optional<Word> word_of(const CostItem& item, const Cost& field) {
  if (!is_float(item)) {
    if (field < INT64_MIN || field > INT64_MAX) return std::nullopt;
    return field.convert_to<Word>();
  }
  const double value =
      std::strtod(fmt::format("{}e-{}", field.str(), kDecimalPlaces).c_str(), nullptr);
  return std::isfinite(value) ? std::optional(from_float(value)) : std::nullopt;
}

}  // namespace

// The number of bytes, with the cost's sign; then those bytes.
void encode_cost(const Cost& cost, std::string& out) {
  std::vector<unsigned char> bytes;
  if (!cost.is_zero()) export_bits(cost, std::back_inserter(bytes), 8);
  encode_int(cost.sign() * std::ssize(bytes), out);
  out.append(bytes.begin(), bytes.end());
}

Cost decode_cost(std::string_view& in) {
  const Word size = decode_int(in);
  Cost cost;
  for (const char byte : take_bytes(in, size < 0 ? -static_cast<std::size_t>(size) : size))
    cost = cost * 256 + static_cast<unsigned char>(byte);
  return size < 0 ? -cost : cost;
}

void CostAdder::add(const Word* row) {
  const CostItem& item = program_.cost[item_];
  if (!item.slot) return add_count(1);
  const Type* type = program_.predicates[item.predicate.value()].schema.slot_type(*item.slot);
  if (type->optional() && row[*item.slot] == kNull) return;
  const Word value = type->optional() ? unwrap(type, row[*item.slot]) : row[*item.slot];
  if (!is_float(item)) return void(whole_ += value);

  std::array<char, 32> text{};  // -d.ddde-dd
  char* end =
      std::to_chars(text.begin(), text.end(), as_float(value), std::chars_format::scientific).ptr;
  const char* letter = std::find(text.begin(), end, 'e');
  int power = 0;
  std::from_chars(letter + (letter[1] == '+' ? 2 : 1), end, power);
  Word digits = 0;
  for (const char* next = text.begin(); next != letter; ++next) {
    if (*next < '0') continue;
    digits = digits * 10 + (*next - '0');
    --power;
  }
  decimals_[power + 1] += text[0] == '-' ? -digits : digits;
}

Cost CostAdder::total() const {
  Cost total = whole_;
  for (const auto& [power, digits] : decimals_)
    total += power_of_ten(power + kDecimalPlaces) * digits;
  for (const CostItem& later : std::span(program_.cost).subspan(item_ + 1))
    total *= Cost(1) << field_bits(later);
  return total;
}

std::vector<Value> cost_items(const CheckedProgram& program, Cost cost) {
  std::vector<Value> items(program.cost.size());
  for (std::size_t i = items.size(); i-- > 0;) {
    const CostItem& item = program.cost[i];
    const Cost size = Cost(1) << field_bits(item);
    Cost field = cost % size;
    if (2 * abs(field) > size) field -= field.sign() * size;
    cost = (cost - field) / size;
    const std::optional<Word> word = word_of(item, field);
    if (!word) {
      throw Error(Error::Kind::Evaluation,
                  fmt::format("minimize: the sum over `{}` is out of range",
                              program.predicates[item.predicate.value()].schema.name));
    }
    items[i] = to_value(item.type, *word);
  }
  return items;
}

}  // namespace varve
