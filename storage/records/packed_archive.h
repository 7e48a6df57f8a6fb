#pragma once

#include <bit>
#include <ranges>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>

#include "storage/records/moment.h"
#include "storage/value/encoding.h"

/// Archives for the `serialize` functions of records.cc that take a fifth of Boost's bytes and
/// time. Everything is made of the ints of encoding.h:
///
///   a number or an enum   itself
///   a double              its bits
///   a moment              0 and the time; or how far it lies before (< 0) or after (1) all times
///   a string              its size, and its bytes
///   a container           its size, and its elements
///   a pair or a record    its fields
namespace varve {

struct PackedArchive {
  template <typename T>
  static constexpr bool kIsNumber = std::is_integral_v<T> || std::is_enum_v<T>;
  template <typename T>
  static constexpr bool kIsPair = requires(T pair) {
    pair.second;
  };
};

class Packer : public PackedArchive {
 public:
  Packer(std::string& out, unsigned version) : out_(out), version_(version) {}

  template <typename T>
  void operator&(const T& value) {
    if constexpr (std::is_same_v<T, Moment>) {
      const Moment beyond = value - std::clamp<Moment>(value, kMinTime, kMaxTime);
      encode_int(static_cast<Word>(beyond), out_);
      if (beyond == 0) encode_int(static_cast<Word>(value), out_);
    } else if constexpr (std::is_same_v<T, double>) {
      encode_int(std::bit_cast<Word>(value), out_);
    } else if constexpr (kIsNumber<T>) {
      encode_int(static_cast<Word>(value), out_);
    } else if constexpr (std::is_same_v<T, std::string>) {
      put_sized(value, out_);
    } else if constexpr (std::ranges::range<T>) {
      *this& value.size();
      for (const auto& element : value) *this& element;
    } else if constexpr (kIsPair<T>) {
      *this& value.first;
      *this& value.second;
    } else {
      serialize(*this, const_cast<T&>(value), version_);
    }
  }

 private:
  std::string& out_;
  unsigned version_;
};

class Unpacker : public PackedArchive {
 public:
  Unpacker(std::string_view& in, unsigned version) : in_(in), version_(version) {}

  template <typename T>
  void operator&(T& value) {
    if constexpr (std::is_same_v<T, Moment>) {
      const Word beyond = decode_int(in_);
      value = beyond == 0 ? decode_int(in_) : Moment{beyond < 0 ? kMinTime : kMaxTime} + beyond;
    } else if constexpr (std::is_same_v<T, double>) {
      value = std::bit_cast<double>(decode_int(in_));
    } else if constexpr (kIsNumber<T>) {
      value = static_cast<T>(decode_int(in_));
    } else if constexpr (std::is_same_v<T, std::string>) {
      value = take_sized(in_);
    } else if constexpr (std::ranges::range<T>) {
      for (Word left = decode_int(in_); left > 0; --left) value.insert(value.end(), element<T>());
    } else if constexpr (kIsPair<T>) {
      *this& value.first;
      *this& value.second;
    } else {
      serialize(*this, value, version_);
    }
  }

 private:
  template <typename Container>
  auto element() {
    if constexpr (requires { typename Container::mapped_type; }) {
      return read<std::pair<typename Container::key_type, typename Container::mapped_type>>();
    } else {
      return read<typename Container::value_type>();
    }
  }

  template <typename T>
  T read() {
    T value{};
    *this& value;
    return value;
  }

  std::string_view& in_;
  unsigned version_;
};

}  // namespace varve
