#pragma once

#include <filesystem>
#include <memory>
#include <string>
#include <string_view>

#include "engine/language/checked/program.h"

/// The front end. Each function throws one Error::Kind::Program that lists all the errors found,
/// each with its place, source line, caret and hint.
namespace varve {

/// Gathers a program and its includes. Those of a text are relative to `folder`.
Sources read_sources(const std::filesystem::path& file);
Sources read_sources(std::string name, std::string text, const std::filesystem::path& folder);

/// A host function with no `call` is checked like any other. Where a `const` or a written fact
/// needs its value, that is taken from `known`, so a database stays readable without its host code.
std::shared_ptr<const CheckedProgram> check_program(Sources sources, const FunctionTable& functions,
                                                    const Extensions& extensions,
                                                    const HostResults& known = {});

/// A rule body asked of a finished model. No stratification applies, so `timing` means nothing.
struct CheckedQuery {
  /// One for each way through its `or`s. Their answers have the same names and types.
  struct Way {
    Rule rule;                        ///< With no heads.
    std::vector<VariableId> answers;  ///< The named top-level variables, in order of appearance.

    const Variable& answer(std::size_t column) const { return rule.variables[answers[column]]; }
  };

  Sources sources;  ///< The program's, then the query's own text.
  std::vector<Way> ways;
};
CheckedQuery check_query(const CheckedProgram& program, std::string_view body);

/// One ground atom, whose arguments may be constant expressions, and timestamps as SQL prints
/// them. The full stop is optional.
struct CheckedFact {
  PredicateId predicate = 0;
  std::string row;  ///< Encoded.

  auto operator<=>(const CheckedFact&) const = default;
};
CheckedFact check_fact(const CheckedProgram& program, std::string_view text);
/// The same with `_` allowed, as a query of one atom.
CheckedQuery check_fact_pattern(const CheckedProgram& program, std::string_view text);

}  // namespace varve
