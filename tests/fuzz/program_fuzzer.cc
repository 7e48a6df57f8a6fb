#include <cstdint>

#include "engine/language/compile.h"
#include "engine/plan/plans.h"
#include "engine/reasoner/functions.h"

/// Any text is refused with diagnostics, or can be planned.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const std::string text(reinterpret_cast<const char*>(data), size);
  // An include would read whatever path the fuzzer made up.
  if (text.find("include") != std::string::npos) return -1;
  try {
    const auto program =
        varve::check_program(varve::read_sources("fuzz.vl", text, "."), varve::all_functions(), {});
    varve::describe(program);
  } catch (const varve::Error& error) {
    if (error.kind() != varve::Error::Kind::Program) throw;
  }
  return 0;
}
