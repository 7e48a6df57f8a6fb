// Built once for each kind of plugin. With none of the macros it has no entry point.
#include "varve/plugin.h"

#if defined(PLUGIN_GOOD)
#include "varve/functions.h"

VARVE_PLUGIN(extensions) {
  varve::add_function(extensions, "twice", [](int n) { return 2 * n; });
}
#elif defined(PLUGIN_THROWING)
VARVE_PLUGIN(extensions) {
  extensions.functions.emplace_back();
  throw std::runtime_error("no licence");
}
#elif defined(PLUGIN_FUTURE)
extern "C" const varve::PluginInterface varve_plugin_interface{.version = 1000};
extern "C" void varve_plugin_register(varve::Extensions&) { std::abort(); }
#endif
