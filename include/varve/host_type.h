#pragma once

#include <boost/serialization/serialization.hpp>
#include <concepts>
#include <sstream>

#include "varve/detail/archive.h"
#include "varve/extensions.h"

/// Names a C++ type, so that columns, struct fields and host functions may have it. Write it after
/// the type, in the same namespace. The type needs a default constructor, `<`, and a `serialize`
/// for Boost.Serialization that follows no pointers. With `<<` it prints that way.
///
/// A value's serialized bytes are its identity and its hash, so **equal values must serialize
/// equally**: leave out caches, and do not serialize unordered containers. The bytes depend on
/// nothing but the fields, in any process; -0.0 is written as 0.0, and NaN is refused.
#define VARVE_HOST_TYPE(Type, name)                                                                \
  [[maybe_unused]] constexpr std::string_view varve_host_type(::varve::Tag<Type>) { return name; } \
  static_assert(std::default_initializable<Type>, "a host type needs a default constructor")

namespace varve {

/// Raise `version` when the serialized fields change: a database records it.
template <detail::Host T>
void add_type(Extensions& extensions, int version = 1) {
  HostType type{std::string(varve_host_type(Tag<T>{})), version, {}, {}};
  type.less = [](std::string_view a, std::string_view b) {
    return detail::from_bytes<T>(a) < detail::from_bytes<T>(b);
  };
  if constexpr (requires(std::ostream & out, const T& value) { out << value; }) {
    type.print = [](std::string_view bytes) {
      std::ostringstream out;
      out.imbue(std::locale::classic());
      out << detail::from_bytes<T>(bytes);
      return out.str();
    };
  }
  extensions.types.push_back(std::move(type));
}

}  // namespace varve
