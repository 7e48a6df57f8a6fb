#pragma once

#include <filesystem>
#include <new>
#include <string>

#include "storage/base/assert.h"
#include "varve/error.h"

namespace varve {

/// Turns what the standard library throws into the one exception that the API promises. What a
/// caller's own callback throws passes through.
template <typename Call>
auto guarded(const Call& call) {
  try {
    return call();
  } catch (const std::filesystem::filesystem_error& error) {
    throw Error(Error::Kind::Database, error.path1().string() + ": " + error.code().message());
  } catch (const std::bad_alloc&) {
    throw Error(Error::Kind::Limit, "out of memory");
  } catch (const BrokenInvariant& fault) {
    throw Error(Error::Kind::Internal, fault.what());
  }
}

}  // namespace varve
