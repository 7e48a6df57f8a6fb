#pragma once

#include <cstring>
#include <optional>
#include <string_view>
#include <utility>

#include "storage/arrow/field.h"
#include "storage/value/word.h"

namespace varve {

/// One place in an Arrow array. Each way to read it is for the forms that its name suggests.
struct ArrowItem {
  const ArrowField* field = nullptr;
  const ArrowArray* array = nullptr;
  std::int64_t at = 0;  ///< With the array's offset.

  /// Of a struct, a list or an encoding: that row of that child.
  ArrowItem child(std::size_t number, std::int64_t row) const {
    const bool is_entry = field->form == ArrowField::Form::Dictionary;
    const ArrowArray* part = is_entry ? array->dictionary : array->children[number];
    return {&field->children[number], part, part->offset + row};
  }
  /// The same value outside any dictionary, run or union. Nothing if it is null.
  std::optional<ArrowItem> decoded() const;
  /// Of a union: its value in the child that has it.
  ArrowItem alternative() const;
  /// Whether it is a member that its struct lacks in this row, as Python's dicts may.
  bool is_absent() const;

  /// By the validity bitmap alone, which nulls, runs and unions lack.
  bool is_valid() const { return array->null_count == 0 || array->buffers[0] == nullptr || bit(0); }
  bool truth() const { return field->width == 0 ? bit(1) : integer() != 0; }
  /// An unsigned one past 63 bits comes out negative.
  [[gnu::always_inline]] std::int64_t integer() const {
    const bool is_signed = field->form != ArrowField::Form::Unsigned;
    switch (field->width) {
      case 8: return load<std::int64_t>(1, at);
      case 4: return is_signed ? Word{load<std::int32_t>(1, at)} : load<std::uint32_t>(1, at);
      case 2: return is_signed ? load<std::int16_t>(1, at) : load<std::uint16_t>(1, at);
      default: return is_signed ? load<std::int8_t>(1, at) : load<std::uint8_t>(1, at);
    }
  }
  /// Of a dictionary.
  std::int64_t index() const { return ArrowItem{field->children.data(), array, at}.integer(); }
  double real() const;
  /// As in files, a time loses what is finer, and a duration is rounded. Nothing on overflow.
  std::optional<Word> micros() const {
    const std::int64_t count = integer();
    if (field->nanos == 1) {
      const Word rest = count % 1000;
      if (field->form == ArrowField::Form::Duration) return count / 1000 + rest / 500;
      return count / 1000 - (rest < 0 ? 1 : 0);
    }
    Word micros = 0;
    if (__builtin_mul_overflow(count, field->nanos / 1000, &micros)) return {};
    return micros;
  }
  std::string_view bytes() const;
  /// A list's first row in its child, and its size.
  std::pair<std::int64_t, std::int64_t> range() const;
  /// A decimal's exact digits.
  void print_decimal(std::string& out) const;

 private:
  /// Buffers need not be aligned.
  template <typename T>
  T load(int buffer, std::int64_t index) const {
    T value;
    std::memcpy(&value, start(buffer) + index * sizeof(T), sizeof(T));
    return value;
  }
  const char* start(int buffer) const { return static_cast<const char*>(array->buffers[buffer]); }
  bool bit(int buffer) const { return (load<std::uint8_t>(buffer, at >> 3) >> (at & 7) & 1) != 0; }
  std::int64_t offset(int buffer, std::int64_t index) const {
    return field->width == 8 ? load<std::int64_t>(buffer, index)
                             : load<std::int32_t>(buffer, index);
  }
};

}  // namespace varve
