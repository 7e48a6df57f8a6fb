#include "engine/state/catalog.h"

#include <fmt/format.h>

#include <algorithm>

#include "engine/language/compile.h"
#include "engine/state/layout.h"

namespace varve {
namespace {

std::vector<std::string> signature_of(const HostFunction& function) {
  std::vector<std::string> signature = function.parameters;
  signature.insert(signature.begin(), function.result);
  return signature;
}

std::vector<std::string> signature_of(const HostType&) { return {}; }

template <typename Item>
Item resolve(const std::vector<Item>& offered, const CatalogRecord::HostItem& needed,
             std::string_view kind, Item stand_in, std::vector<std::string>& missing) {
  const auto found = std::ranges::find(offered, needed.name, &Item::name);
  std::string instead;
  if (found != offered.end() && found->version != needed.version) {
    instead = fmt::format("; version {} is registered", found->version);
  } else if (found != offered.end() && signature_of(*found) != needed.signature) {
    instead = "; the one registered has other types";
  } else if (found != offered.end()) {
    return *found;
  }
  missing.push_back(
      fmt::format("{} {} (version {}{})", kind, needed.name, needed.version, instead));
  stand_in.name = needed.name;
  stand_in.version = needed.version;
  return stand_in;
}

}  // namespace

void add_extensions(const CheckedProgram& program, Extensions& extensions) {
  const Extensions& used = program.extensions;
  extensions.functions.insert(extensions.functions.begin(), used.functions.begin(),
                              used.functions.end());
  extensions.types.insert(extensions.types.begin(), used.types.begin(), used.types.end());
}

void record_program(const CheckedProgram& program, CatalogRecord& catalog) {
  catalog.sources.clear();
  for (const SourceFile& file : program.sources) {
    catalog.sources.push_back({file.name, file.text, file.includes});
  }
  catalog.host_functions.clear();
  for (const HostFunction& function : program.extensions.functions) {
    catalog.host_functions.push_back({function.name, function.version, signature_of(function)});
  }
  catalog.host_types.clear();
  for (const HostType& type : program.extensions.types) {
    catalog.host_types.push_back({type.name, type.version});
  }
  catalog.host_results = program.host_results;
  for (PredicateId p = 0; p < program.predicates.size(); ++p) {
    const auto [entry, is_new] = catalog.predicates.try_emplace(catalog_name(program, p));
    if (is_new) entry->second.table = catalog.next_table++;
  }
}

std::shared_ptr<const CheckedProgram> restore_program(const CatalogRecord& catalog,
                                                      const FunctionTable& functions,
                                                      const Extensions& offered,
                                                      std::vector<std::string>& missing) {
  Extensions extensions;
  for (const CatalogRecord::HostItem& needed : catalog.host_types) {
    extensions.types.push_back(resolve(offered.types, needed, "type", {}, missing));
  }
  for (const CatalogRecord::HostItem& needed : catalog.host_functions) {
    const HostFunction stand_in{
        .parameters = {needed.signature.begin() + 1, needed.signature.end()},
        .result = needed.signature.front()};
    extensions.functions.push_back(
        resolve(offered.functions, needed, "function", stand_in, missing));
  }
  Sources sources;
  for (const CatalogRecord::Source& file : catalog.sources) {
    sources.push_back({file.name, file.text, file.includes});
  }
  return check_program(std::move(sources), functions, extensions, catalog.host_results);
}

}  // namespace varve
