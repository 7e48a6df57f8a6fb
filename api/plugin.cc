#include "varve/plugin.h"

#include <dlfcn.h>
#include <fmt/format.h>

#include <set>

#include "varve/error.h"
#include "varve/result.h"

namespace varve {
namespace {

[[noreturn]] void refuse_plugin(const std::filesystem::path& file, std::string_view cause) {
  throw Error(Error::Kind::Usage,
              printable(fmt::format("cannot load the plugin {}: {}", file.string(), cause)));
}

void check_interface(const std::filesystem::path& file, const PluginInterface& theirs) {
  const PluginInterface ours;
  if (theirs.version != ours.version) {
    refuse_plugin(file, fmt::format("it was built for plugin interface {}, and this release has "
                                    "interface {}; build it again against this release",
                                    theirs.version, ours.version));
  }
  if (theirs.layout != ours.layout) {
    refuse_plugin(file, "it was built with another C++ standard library or ABI than Varve");
  }
}

template <typename Item>
void append_new(const std::filesystem::path& file, std::string_view kind,
                const std::vector<Item>& offered, std::vector<Item>& items) {
  std::set<std::string> taken;
  for (const Item& item : items) taken.insert(item.name);
  for (const Item& item : offered) {
    if (!taken.insert(item.name).second) {
      refuse_plugin(file, fmt::format("the {} `{}` is registered already", kind, item.name));
    }
    items.push_back(item);
  }
}

}  // namespace

void load_plugin(const std::filesystem::path& file, Extensions& extensions) {
  // Given a bare name, dlopen would search the system's libraries instead of the working folder.
  const std::filesystem::path path = file.has_parent_path() ? file : "." / file;
  std::error_code error;
  if (!std::filesystem::is_regular_file(path, error)) {
    refuse_plugin(file, error ? error.message() : "it is not a file");
  }
  // Never closed: copies of its functions live on in programs and databases.
  void* library = dlopen(path.c_str(), RTLD_NOW | RTLD_LOCAL);
  if (library == nullptr) refuse_plugin(file, dlerror());

  const void* interface = dlsym(library, "varve_plugin_interface");
  void* entry = dlsym(library, "varve_plugin_register");
  if (interface == nullptr || entry == nullptr) {
    refuse_plugin(file, "it has no entry point; define one with VARVE_PLUGIN");
  }
  check_interface(file, *static_cast<const PluginInterface*>(interface));

  Extensions offered;
  try {
    reinterpret_cast<void (*)(Extensions&)>(entry)(offered);
  } catch (const std::exception& failure) {
    refuse_plugin(file, failure.what());
  } catch (...) {
    refuse_plugin(file, "its entry point threw an exception");
  }
  Extensions merged = extensions;
  append_new(file, "type", offered.types, merged.types);
  append_new(file, "function", offered.functions, merged.functions);
  extensions = std::move(merged);
}

}  // namespace varve
