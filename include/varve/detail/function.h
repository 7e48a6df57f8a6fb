#pragma once

#include "varve/detail/codec.h"
#include "varve/extensions.h"

namespace varve::detail {

/// What holds an argument while the function runs.
template <typename T>
using Owned = std::conditional_t<std::same_as<std::remove_cvref_t<T>, std::string_view>,
                                 std::string, std::remove_cvref_t<T>>;

template <typename Result, typename... Parameters>
HostFunction make_function(std::string name, std::function<Result(Parameters...)> function,
                           int version) {
  static_assert(!std::is_void_v<Result>, "a host function has a result");
  const auto call = [function = std::move(function)](std::span<const Value> values) {
    [[maybe_unused]] auto value = values.begin();
    std::tuple<Owned<Parameters>...> arguments{Codec<Owned<Parameters>>::decode(*value++)...};
    return encode(std::apply(function, std::move(arguments)));
  };
  return {std::move(name),
          {spell(Codec<Owned<Parameters>>::shape())...},
          spell(Codec<Owned<Result>>::shape()),
          version,
          call};
}

}  // namespace varve::detail
