#pragma once

#include <gmock/gmock.h>

#include <string>

#include "engine/language/compile.h"
#include "engine/reasoner/functions.h"
#include "storage/value/print.h"

namespace varve {

inline std::shared_ptr<const CheckedProgram> checked(std::string text,
                                                     const Extensions& extensions = {},
                                                     const HostResults& known = {}) {
  return check_program(read_sources("test.vl", std::move(text), "."), all_functions(), extensions,
                       known);
}

/// Empty if there is none.
std::string error_from(const auto& action) {
  try {
    action();
  } catch (const Error& error) {
    return error.what();
  }
  return {};
}

inline std::string errors_of(const std::string& text, const Extensions& extensions = {}) {
  return error_from([&] { checked(text, extensions); });
}

inline int count_errors(const std::string& report) {
  int count = 0;
  for (std::size_t at = 0; (at = report.find(": error: ", at)) != std::string::npos; ++at) ++count;
  return count;
}

inline std::string printed_row(const CheckedProgram& program, PredicateId id,
                               std::string_view bytes) {
  const Schema& schema = program.predicates[id].schema;
  Pool pool;
  std::vector<Word> row(schema.width());
  decode_row(schema, bytes, pool, row.data());
  return print_fact(schema, row.data());
}

inline std::string repeated(std::string_view text, std::size_t times) {
  std::string out;
  while (times-- > 0) out += text;
  return out;
}

}  // namespace varve
