#pragma once

#include <algorithm>
#include <bit>
#include <boost/archive/basic_archive.hpp>
#include <boost/serialization/collection_size_type.hpp>
#include <boost/serialization/item_version_type.hpp>
#include <boost/serialization/serialization.hpp>
#include <boost/serialization/version.hpp>

#include "varve/detail/codec.h"

/// Archives for host types. Boost's own write class versions, and tracking marks that depend on
/// what else the program serializes, so one value could have different bytes in two programs.
///
///   integer, enum, bool, count   base 128, low group first; if signed, 0 -1 1 -2 as 0 1 2 3
///   float, double                the bits of the double, 8 bytes, little-endian
///   std::string                  the count, then the bytes
///   array, class                 each item, or each field that `serialize` names
namespace varve::detail {

/// Walks a value down to its primitives, which `Derived` writes or reads.
template <typename Derived, bool kSaving>
class Archive {
 public:
  using is_saving = boost::mpl::bool_<kSaving>;
  using is_loading = boost::mpl::bool_<!kSaving>;

  /// Boost's containers ask this to choose their layout, so it must never change.
  auto get_library_version() const { return decltype(boost::archive::BOOST_ARCHIVE_VERSION())(17); }
  void reset_object_address(const void*, const void*) {}

  template <typename T>
  Derived& operator&(const T& value) {
    visit(const_cast<T&>(value));  // As in Boost: wrappers of fields come as const temporaries.
    return self();
  }
  template <typename T>
  Derived& operator<<(const T& value) {
    return *this & value;
  }
  template <typename T>
  Derived& operator>>(const T& value) {
    return *this & value;
  }

 private:
  Derived& self() { return static_cast<Derived&>(*this); }

  template <typename T>
  void visit(T& value) {
    static_assert(!std::is_pointer_v<T>, "a host type is a value: it cannot serialize a pointer");
    if constexpr (std::same_as<T, boost::serialization::collection_size_type>) {
      std::size_t count = kSaving ? std::size_t{value} : 0;
      self().count(count);
      if constexpr (!kSaving) value = T(count);
    } else if constexpr (std::same_as<T, boost::serialization::item_version_type>) {
      // The version is the host type's, and the database records it.
    } else if constexpr (std::is_enum_v<T>) {
      through<std::underlying_type_t<T>>(value);
    } else if constexpr (std::integral<T>) {
      // Whether a plain char is signed differs between processors.
      if constexpr (std::same_as<T, char>) {
        through<unsigned char>(value);
      } else {
        through<std::conditional_t<std::is_signed_v<T>, std::int64_t, std::uint64_t>>(value);
      }
    } else if constexpr (OneOf<T, float, double>) {
      through<double>(value);
    } else if constexpr (std::same_as<T, std::string>) {
      self().primitive(value);
    } else if constexpr (std::is_array_v<T>) {
      for (auto& item : value) visit(item);
    } else {
      boost::serialization::serialize_adl(self(), value, boost::serialization::version<T>::value);
    }
  }

  template <typename Wide, typename T>
  void through(T& value) {
    Wide wide = kSaving ? static_cast<Wide>(value) : Wide();
    if constexpr (OneOf<Wide, std::int64_t, std::uint64_t, double>) {
      self().primitive(wide);
    } else {
      visit(wide);
    }
    if constexpr (!kSaving) value = static_cast<T>(wide);
  }
};

class OutputArchive : public Archive<OutputArchive, true> {
 public:
  std::string bytes;

  void count(std::size_t value) { primitive(std::uint64_t{value}); }
  void primitive(std::uint64_t value) {
    for (; value >= 0x80; value >>= 7) bytes.push_back(static_cast<char>(value | 0x80));
    bytes.push_back(static_cast<char>(value));
  }
  void primitive(std::int64_t value) {
    primitive(static_cast<std::uint64_t>(value) << 1 ^ static_cast<std::uint64_t>(value >> 63));
  }
  void primitive(double value) {
    if (std::isnan(value)) throw_out_of_range("NaN", "a host type");
    const auto bits = std::bit_cast<std::uint64_t>(value == 0 ? 0.0 : value);
    for (int shift = 0; shift < 64; shift += 8) bytes.push_back(static_cast<char>(bits >> shift));
  }
  void primitive(const std::string& value) {
    count(value.size());
    bytes += value;
  }
};

class InputArchive : public Archive<InputArchive, false> {
 public:
  explicit InputArchive(std::string_view bytes) : rest_(bytes) {}

  /// Checked before a container makes room for that many.
  void count(std::size_t& value) {
    std::uint64_t wide = 0;
    primitive(wide);
    require(wide <= rest_.size());
    value = wide;
  }
  void primitive(std::uint64_t& value) {
    value = 0;
    for (int shift = 0;; shift += 7) {
      require(shift < 64);
      const std::uint64_t byte = take();
      value |= (byte & 0x7F) << shift;
      if (byte < 0x80) return;
    }
  }
  void primitive(std::int64_t& value) {
    std::uint64_t folded = 0;
    primitive(folded);
    value = static_cast<std::int64_t>(folded >> 1 ^ (0 - (folded & 1)));
  }
  void primitive(double& value) {
    std::uint64_t bits = 0;
    for (int shift = 0; shift < 64; shift += 8) bits |= take() << shift;
    value = std::bit_cast<double>(bits);
  }
  void primitive(std::string& value) {
    std::size_t size = 0;
    count(size);
    value = rest_.substr(0, size);
    rest_.remove_prefix(size);
  }
  void finish() const { require(rest_.empty()); }

 private:
  static void require(bool condition) {
    if (condition) return;
    throw Error(
        Error::Kind::Data,
        "these bytes are no value of the host type; if its fields changed, raise its version");
  }
  std::uint64_t take() {
    require(!rest_.empty());
    const auto byte = static_cast<unsigned char>(rest_.front());
    rest_.remove_prefix(1);
    return byte;
  }

  std::string_view rest_;
};

template <typename T>
T from_bytes(std::string_view bytes) {
  InputArchive archive(bytes);
  T value{};
  archive >> value;
  archive.finish();
  return value;
}

template <Host T>
struct Codec<T> {
  static Shape shape() { return named(varve_host_type(Tag<T>{})); }
  static Value encode(const T& value) {
    OutputArchive archive;
    archive << value;
    return HostValue{std::move(archive.bytes), {}};
  }
  static T decode(const Value& value) {
    return from_bytes<T>(expect<HostValue>(value, "a host type").bytes);
  }
};

}  // namespace varve::detail
