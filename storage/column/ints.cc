#include "storage/column/ints.h"

#include <algorithm>
#include <array>
#include <memory>
#include <numeric>
#include <utility>
#include <vector>

#include "storage/column/packing.h"
#include "storage/value/encoding.h"

namespace varve {
namespace {

enum class IntForm : std::uint8_t { Plain, Steps, Runs, Firsts };

/// What one pass over the values tells.
struct Survey {
  explicit Survey(std::span<const Word> values) {
    if (values.empty()) return;
    Spread all;  // Locals, which the compiler can keep in registers.
    Spread differences;
    std::size_t changes = 0;
    all.add(values[0]);
    for (std::size_t i = 1; i < values.size(); ++i) {
      const Word step = wrapping_difference(values[i], values[i - 1]);
      all.add(values[i]);
      differences.add(step);
      changes += step != 0 ? 1 : 0;
    }
    plain = all;
    steps = differences;
    runs = changes + 1;
  }

  Spread plain;
  Spread steps;
  std::size_t runs = 0;
};

/// The sizes are estimates: a common divisor would shrink the forms much alike.
IntForm best_form(std::span<const Word> values, const Survey& survey) {
  constexpr std::size_t kHeaderBits = 48;
  const std::size_t count = values.size();
  if (count < 4) return IntForm::Plain;
  const auto [plain, steps, runs] = survey;
  std::array<std::size_t, 4> bits = {count * plain.bits(), count * steps.bits() + kHeaderBits,
                                     SIZE_MAX, SIZE_MAX};
  if (runs < count) {
    // The longest run is seldom more than eight times the mean.
    const std::size_t run_bits =
        std::min(plain.bits(), steps.bits()) + std::bit_width(count / runs);
    bits[2] = runs * (run_bits + 3) + 2 * kHeaderBits;
  }
  // Were each number up to the greatest new once, this form would take so much.
  const auto greatest = static_cast<std::size_t>(plain.greatest);
  if (values[0] == 0 && plain.least == 0 && greatest < count &&
      count + (count - greatest) * plain.bits() < std::ranges::min(bits)) {
    Word next = 0;
    for (const Word value : values) next += value == next ? 1 : 0;
    bits[3] = count + (count - next) * plain.bits() + kHeaderBits;
  }
  return static_cast<IntForm>(std::ranges::min_element(bits) - bits.begin());
}

void encode_steps(std::span<Word> values, Spread steps, std::string& out) {
  encode_int(values[0], out);
  for (std::size_t i = 1; i < values.size(); ++i) {
    values[i - 1] = wrapping_difference(values[i], values[i - 1]);
  }
  pack_ints(values.first(values.size() - 1), steps, out);
}

void decode_steps(std::string_view& in, std::span<Word> out) {
  Word value = out[0] = decode_int(in);
  unpack_ints(in, out.subspan(1));
  for (Word& step : out.subspan(1)) step = value = wrapping_sum(value, step);
}

void encode_runs(std::span<Word> values, std::string& out) {
  const auto ends = std::make_unique_for_overwrite<Word[]>(values.size());
  std::size_t last = 0;
  Word previous = values[0];
  for (std::size_t i = 0; i < values.size(); ++i) {
    const Word value = values[i];
    last += std::exchange(previous, value) != value ? 1 : 0;
    values[last] = value;
    ends[last] = static_cast<Word>(i + 1);
  }
  std::adjacent_difference(ends.get(), ends.get() + last + 1, ends.get());
  encode_int(static_cast<Word>(last + 1), out);
  pack_ints({ends.get(), last + 1}, out);
  encode_ints(values.first(last + 1), out);
}

void decode_runs(std::string_view& in, std::span<Word> out) {
  const auto runs = static_cast<std::size_t>(decode_int(in));
  if (runs >= out.size()) throw_damaged("a column has too many runs");
  std::vector<Word> lists(2 * runs);
  const std::span<Word> lengths = std::span(lists).first(runs);
  const std::span<Word> values = std::span(lists).last(runs);
  unpack_ints(in, lengths);
  decode_ints(in, values);
  for (std::size_t i = 0; i < runs; ++i) {
    const auto length = static_cast<std::size_t>(lengths[i]);
    if (length > out.size()) throw_damaged("a column's runs are too long");
    std::fill_n(out.begin(), length, values[i]);
    out = out.subspan(length);
  }
  if (!out.empty()) throw_damaged("a column's runs are too short");
}

void encode_firsts(std::span<Word> values, std::string& out) {
  std::vector<Word> others(values.size() + 1);
  std::size_t count = 0;
  Word next = 0;
  for (Word& value : values) {
    others[count] = value;
    value = value == next ? 1 : 0;
    next += value;
    count += 1 - value;
  }
  pack_ints(values, out);
  pack_ints(std::span(others).first(count), out);
}

void decode_firsts(std::string_view& in, std::span<Word> out) {
  unpack_ints(in, out);
  std::vector<Word> others(std::ranges::count(out, 0) + 1);  // One spare lets the loop not branch.
  unpack_ints(in, std::span(others).first(others.size() - 1));
  std::size_t taken = 0;
  Word next = 0;
  for (Word& value : out) {
    const Word is_new = value != 0 ? 1 : 0;
    value = (next & -is_new) | (others[taken] & (is_new - 1));
    next += is_new;
    taken += 1 - is_new;
  }
}

}  // namespace

void encode_ints(std::span<Word> values, std::string& out) {
  const Survey survey(values);
  const IntForm form = best_form(values, survey);
  encode_int(static_cast<Word>(form), out);
  switch (form) {
    case IntForm::Plain: return pack_ints(values, survey.plain, out);
    case IntForm::Steps: return encode_steps(values, survey.steps, out);
    case IntForm::Runs: return encode_runs(values, out);
    case IntForm::Firsts: return encode_firsts(values, out);
  }
}

void decode_ints(std::string_view& in, std::span<Word> out) {
  const Word form = decode_int(in);
  if (form == static_cast<Word>(IntForm::Plain)) return unpack_ints(in, out);
  if (form == static_cast<Word>(IntForm::Steps) && !out.empty()) return decode_steps(in, out);
  if (form == static_cast<Word>(IntForm::Runs)) return decode_runs(in, out);
  if (form == static_cast<Word>(IntForm::Firsts)) return decode_firsts(in, out);
  throw_damaged("a column of numbers has an unknown form");
}

}  // namespace varve
