#pragma once

#include "engine/write/writer.h"

// Only the Writer's own sources include this.
namespace varve {

template <typename Operation>
auto Writer::transact(const Operation& operation) {
  using Result = decltype(operation());
  std::optional<std::conditional_t<std::is_void_v<Result>, bool, Result>> result;
  work(Signal::Changes, [&] {
    try {
      open();
      if constexpr (std::is_void_v<Result>) {
        operation();
      } else {
        result.emplace(operation());
      }
    } catch (const Error& error) {
      error.kind() == Error::Kind::Database || error.kind() == Error::Kind::Internal ? close()
                                                                                     : roll_back();
      throw;
    } catch (...) {
      close();
      throw;
    }
  });
  if constexpr (!std::is_void_v<Result>) return std::move(result).value();
}

}  // namespace varve
