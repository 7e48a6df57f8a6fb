#include "engine/graph/price.h"

#include <fmt/format.h>

#include <charconv>
#include <numbers>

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

constexpr long double kSurprisalUnits = 0x1p52L;
/// Of a factor of 0. It is more than that of all others together.
constexpr Surprisal kImpossible = Surprisal{1} << 96;
constexpr unsigned kSurprisalBits = 128;

/// `digits` times 10 to the `power`.
struct Decimal {
  Word digits = 0;
  int power = 0;
};

Decimal decimal_of(double value) {
  std::array<char, 32> text{};  // -d.ddde-dd
  char* end = std::to_chars(text.begin(), text.end(), value, std::chars_format::scientific).ptr;
  const char* letter = std::find(text.begin(), end, 'e');
  Decimal decimal;
  std::from_chars(letter + (letter[1] == '+' ? 2 : 1), end, decimal.power);
  for (const char* next = text.begin(); next != letter; ++next) {
    if (*next < '0') continue;
    decimal = {decimal.digits * 10 + (*next - '0'), decimal.power - 1};
  }
  return {value < 0 ? -decimal.digits : decimal.digits, decimal.power + 1};
}

Surprisal surprisal_of(Decimal factor) {
  constexpr std::array<Word, 25> kPrimes = {2,  3,  5,  7,  11, 13, 17, 19, 23, 29, 31, 37, 41,
                                            43, 47, 53, 59, 61, 67, 71, 73, 79, 83, 89, 97};
  const auto bits_of = [](Word number) {
    return Surprisal{std::llround(std::log2(static_cast<long double>(number)) * kSurprisalUnits)};
  };
  static const auto kBits = [&] {
    std::array<Surprisal, kPrimes.size()> bits{};
    std::ranges::transform(kPrimes, bits.begin(), bits_of);
    return bits;
  }();
  if (factor.digits <= 0) return kImpossible;
  Surprisal bits = factor.power * (kBits[0] + kBits[2]);
  for (std::size_t i = 0; i < kPrimes.size() && factor.digits > 1; ++i) {
    for (; factor.digits % kPrimes[i] == 0; factor.digits /= kPrimes[i]) bits += kBits[i];
  }
  return -(factor.digits > 1 ? bits + bits_of(factor.digits) : bits);
}

std::optional<Word> value_in(const CheckedProgram& program, const CostItem& item, const Word* row) {
  const Type* type = program.predicates[item.predicate.value()].schema.slot_type(item.slot.value());
  if (!type->optional()) return row[*item.slot];
  return row[*item.slot] == kNull ? std::nullopt : std::optional(unwrap(type, row[*item.slot]));
}

/// Takes the lowest field off a number. A field may be negative.
Cost take_field(Cost& number, unsigned bits) {
  const Cost size = Cost(1) << bits;
  Cost field = number % size;
  if (2 * abs(field) > size) field -= field.sign() * size;
  number = (number - field) / size;
  return field;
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

std::optional<double> ln_weight_of(Surprisal surprisal) {
  if (surprisal > kImpossible / 2) return std::nullopt;
  return static_cast<double>(static_cast<long double>(-surprisal) / kSurprisalUnits *
                             std::numbers::ln2_v<long double>);
}

std::optional<SlotMask> Pricer::slots_read(const CheckedProgram& program, PredicateId predicate) {
  std::optional<SlotMask> slots;
  for (const std::vector<CostItem>* items : {&program.cost, &program.weights}) {
    for (const CostItem& item : *items) {
      if (item.predicate == predicate)
        slots = slots.value_or(0) | (item.slot ? slot_bit(*item.slot) : 0);
    }
  }
  return slots;
}

void Pricer::add_to(std::size_t item, Word value) {
  if (!is_float(program_.cost[item])) return void(items_[item].whole += value);
  const Decimal decimal = decimal_of(as_float(value));
  items_[item].decimals[decimal.power] += decimal.digits;
}

void Pricer::add_count(std::optional<PredicateId> predicate, std::uint64_t count) {
  for (std::size_t i = 0; i < items_.size(); ++i) {
    if (program_.cost[i].predicate == predicate && !program_.cost[i].slot) items_[i].whole += count;
  }
}

void Pricer::add_fact(PredicateId predicate, const Word* row) {
  add_count(predicate, 1);
  for (std::size_t i = 0; i < items_.size(); ++i) {
    const CostItem& item = program_.cost[i];
    if (item.predicate != predicate || !item.slot) continue;
    if (const std::optional<Word> value = value_in(program_, item, row)) add_to(i, *value);
  }
  for (const CostItem& item : program_.weights) {
    const std::optional<Word> value =
        item.predicate == predicate ? value_in(program_, item, row) : std::nullopt;
    if (!value) continue;
    price_.surprisal +=
        surprisal_of(is_float(item) ? decimal_of(as_float(*value)) : Decimal{*value, 0});
    price_.weight = price_.weight *
                    Magnitude(is_float(item) ? as_float(*value) : static_cast<long double>(*value));
  }
}

Price Pricer::total() const {
  Price price = price_;
  if (items_.empty()) price.cost = price.surprisal;
  for (std::size_t i = 0; i < items_.size(); ++i) {
    if (!price.cost.is_zero()) price.cost *= Cost(1) << field_bits(program_.cost[i]);
    price.cost += items_[i].whole;
    for (const auto& [power, digits] : items_[i].decimals)
      price.cost += power_of_ten(power + kDecimalPlaces) * digits;
  }
  return price;
}

std::string encode_price(const Price& price) {
  const auto bytes_of = [](const Price& some) {
    std::string bytes;
    encode_cost(some.cost, bytes);
    encode_cost(some.surprisal, bytes);
    some.weight.encode(bytes);
    some.cheapest_weight().encode(bytes);
    return bytes;
  };
  std::string bytes = bytes_of(price);
  return bytes == bytes_of({}) ? "" : bytes;
}

Price decode_price(std::string_view bytes) {
  if (bytes.empty()) return {};
  return {decode_cost(bytes), decode_cost(bytes).convert_to<Surprisal>(), Magnitude::decode(bytes),
          Magnitude::decode(bytes)};
}

Cost slack_of(const CheckedProgram& program) {
  Pricer pricer(program);
  pricer.add_to_last(program.within.value());
  return pricer.total().cost;
}

Cost cost_of_revisions(const CheckedProgram& program, std::uint64_t revisions) {
  Pricer pricer(program);
  pricer.add_count(std::nullopt, revisions);
  return pricer.total().cost;
}

Cost rank_of(const CheckedProgram& program, const Cost& cost, Surprisal surprisal) {
  if (program.cost.empty() || program.weights.empty()) return cost;
  return cost * (Cost(1) << kSurprisalBits) + surprisal;
}

std::pair<Cost, Surprisal> split_rank(const CheckedProgram& program, const Cost& rank) {
  if (program.weights.empty()) return {rank, 0};
  Cost cost = rank;
  const Cost surprisal = program.cost.empty() ? rank : take_field(cost, kSurprisalBits);
  return {cost, surprisal.convert_to<Surprisal>()};
}

std::vector<Value> cost_items(const CheckedProgram& program, Cost cost) {
  std::vector<Value> items(program.cost.size());
  for (std::size_t i = items.size(); i-- > 0;) {
    const CostItem& item = program.cost[i];
    const std::optional<Word> word = word_of(item, take_field(cost, field_bits(item)));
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
