#pragma once

#include <cstddef>
#include <tuple>

namespace varve::detail {

/// Initializes a field of any type. It is only ever named, in unevaluated code.
struct AnyField {
  template <typename T>
  operator T&() const&&;
};

/// The fields of an aggregate: the most initializers that it takes.
template <typename T, typename... Initializers>
constexpr std::size_t count_fields() {
  if constexpr (requires { T{Initializers{}..., AnyField{}}; }) {
    return count_fields<T, Initializers..., AnyField>();
  } else {
    return sizeof...(Initializers);
  }
}

#define VARVE_TIE_IF(count, ...)       \
  if constexpr (kCount == (count)) {   \
    const auto& [__VA_ARGS__] = value; \
    return std::tie(__VA_ARGS__);      \
  }

/// A tuple of references to the fields. C++20 can only name them by writing out each number.
template <typename T>
auto tie_fields(const T& value) {
  constexpr std::size_t kCount = count_fields<T>();
  static_assert(kCount >= 1 && kCount <= 24, "a fact's struct has 1 to 24 fields");
  VARVE_TIE_IF(1, a)
  VARVE_TIE_IF(2, a, b)
  VARVE_TIE_IF(3, a, b, c)
  VARVE_TIE_IF(4, a, b, c, d)
  VARVE_TIE_IF(5, a, b, c, d, e)
  VARVE_TIE_IF(6, a, b, c, d, e, f)
  VARVE_TIE_IF(7, a, b, c, d, e, f, g)
  VARVE_TIE_IF(8, a, b, c, d, e, f, g, h)
  VARVE_TIE_IF(9, a, b, c, d, e, f, g, h, i)
  VARVE_TIE_IF(10, a, b, c, d, e, f, g, h, i, j)
  VARVE_TIE_IF(11, a, b, c, d, e, f, g, h, i, j, k)
  VARVE_TIE_IF(12, a, b, c, d, e, f, g, h, i, j, k, l)
  VARVE_TIE_IF(13, a, b, c, d, e, f, g, h, i, j, k, l, m)
  VARVE_TIE_IF(14, a, b, c, d, e, f, g, h, i, j, k, l, m, n)
  VARVE_TIE_IF(15, a, b, c, d, e, f, g, h, i, j, k, l, m, n, o)
  VARVE_TIE_IF(16, a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p)
  VARVE_TIE_IF(17, a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, q)
  VARVE_TIE_IF(18, a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, q, r)
  VARVE_TIE_IF(19, a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, q, r, s)
  VARVE_TIE_IF(20, a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, q, r, s, t)
  VARVE_TIE_IF(21, a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, q, r, s, t, u)
  VARVE_TIE_IF(22, a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, q, r, s, t, u, v)
  VARVE_TIE_IF(23, a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, q, r, s, t, u, v, w)
  VARVE_TIE_IF(24, a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, q, r, s, t, u, v, w, x)
}

#undef VARVE_TIE_IF

}  // namespace varve::detail
