#pragma once

#include <filesystem>

#include "varve/extensions.h"

namespace varve {

/// Loads a shared library and lets it add to `extensions`. The library stays loaded until the
/// process ends. It is code with all the caller's rights, so a database never loads one by itself.
/// Throws Error::Kind::Usage, and then leaves `extensions` as they were.
void load_plugin(const std::filesystem::path& file, Extensions& extensions);

/// What a plugin and the library must agree on.
struct PluginInterface {
  int version = 1;  ///< Raised whenever Extensions or Value changes.
  /// Differs between standard libraries, and with their ABI and debug switches.
  int layout = sizeof(HostFunction) << 16 | sizeof(Value);
};

}  // namespace varve

/// Begins a plugin's entry point: `VARVE_PLUGIN(extensions) { add_function(extensions, ...); }`
// NOLINTBEGIN(bugprone-macro-parentheses): the argument is a parameter's name.
#define VARVE_PLUGIN(extensions)                                                                   \
  extern "C" [[gnu::visibility("default")]] const varve::PluginInterface varve_plugin_interface{}; \
  extern "C" [[gnu::visibility("default")]] void varve_plugin_register(                            \
      varve::Extensions& extensions)
// NOLINTEND(bugprone-macro-parentheses)
