#include "engine/language/checked/program.h"

#include <fmt/format.h>

#include "engine/language/checked/diagnostics.h"
#include "storage/value/text.h"

namespace varve {

std::optional<PredicateId> CheckedProgram::find(std::string_view name) const {
  const auto found = declared.find(name);
  return found == declared.end() ? std::nullopt : std::optional(found->second);
}

PredicateId CheckedProgram::require(std::string_view name, Error::Kind kind) const {
  if (const std::optional<PredicateId> id = find(name)) return *id;
  Speller speller(name);
  std::string all;
  for (std::size_t id = kFirstDeclared; id < end_of_declared(); ++id) {
    speller.consider(predicates[id].schema.name);
    if (all.size() < 200)
      all += (all.empty() ? "it has " : ", ") + predicates[id].schema.name;
    else if (!all.ends_with("..."))
      all += ", ...";
  }
  throw Error(kind, fmt::format("the program has no predicate `{}`; {}", printable_line(name),
                                speller.hint(all.empty() ? "it declares none" : all)));
}

}  // namespace varve
