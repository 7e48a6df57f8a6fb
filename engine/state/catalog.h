#pragma once

#include <memory>
#include <string>
#include <vector>

#include "engine/language/checked/program.h"
#include "storage/records/records.h"

/// Between a checked program and the catalog that stores it.
namespace varve {

/// Adds those that the program uses, since it may have been checked with some that nobody repeats.
void add_extensions(const CheckedProgram& program, Extensions& extensions);

/// Replaces the catalog's program, and gives a table to each predicate that has none.
void record_program(const CheckedProgram& program, CatalogRecord& catalog);

/// Checks the stored program again. A host function or type that `offered` lacks, or has in another
/// version, is named in `missing` and stood in for by its recorded signature.
std::shared_ptr<const CheckedProgram> restore_program(const CatalogRecord& catalog,
                                                      const FunctionTable& functions,
                                                      const Extensions& offered,
                                                      std::vector<std::string>& missing);

}  // namespace varve
