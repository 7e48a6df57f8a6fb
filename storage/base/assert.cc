#include "storage/base/assert.h"

#include <fmt/format.h>

#include <cstdlib>
#include <filesystem>
#include <string_view>

namespace varve {

const bool kAuditing = [] {
  const char* setting = std::getenv("VARVE_AUDIT");
  return setting != nullptr && std::string_view(setting) == "1";
}();

void broken_invariant(const char* condition, const char* file, int line) {
  throw BrokenInvariant(fmt::format(
      "internal error: `{}` does not hold at {}:{}\nThis is a fault in Varve. The database keeps "
      "its last commit.",
      condition, std::filesystem::path(file).filename().string(), line));
}

}  // namespace varve
