#include "engine/reasoner/tableau.h"

#include <fmt/format.h>

#include <array>
#include <exception>

#include "engine/eval/watchdog.h"
#include "engine/language/compile.h"
#include "engine/write/writer.h"
#include "storage/value/encoding.h"

namespace varve {
namespace {

constexpr std::chrono::seconds kTableauPatience{40};
constexpr std::size_t kTableauMemory = std::size_t{128} << 20;

const std::shared_ptr<const CheckedProgram>& tableau_program() {
  static const auto kProgram = check_program(
      read_sources("reasoner", R"(include "std/alcif.vl".)", "."), basic_functions(), {});
  return kProgram;
}

const Type* term_type_of(std::string_view box) {
  const CheckedProgram& program = *tableau_program();
  return program.predicates[program.require(box, Error::Kind::Program)].schema.columns[0].type;
}

void add_terms(InputChange& change, std::string_view box, const std::vector<std::string>& terms) {
  if (terms.empty()) return;
  const Type* type = term_type_of(box);
  Batch batch{.rows = Rows(2)};
  for (std::string_view bytes : terms) {
    const std::array<Word, 2> static_row = {0, decode(type, bytes, batch.pool)};
    batch.rows.append(static_row.data());
  }
  change.add(change.input_named(box), std::move(batch));
}

}  // namespace

bool is_alcif_syntax(const Type* assertion, const Type* axiom) {
  return signature(assertion) == signature(term_type_of("abox")) &&
         signature(axiom) == signature(term_type_of("tbox"));
}

bool has_model(const KnowledgeBase& knowledge) {
  Watchdog* const caller = Watchdog::of_this_thread();
  std::exception_ptr caller_stop;
  const auto cancelled = [&] {
    try {
      if (caller != nullptr && !caller_stop) caller->poll();
    } catch (const Error&) {
      caller_stop = std::current_exception();
    }
    return caller_stop != nullptr;
  };
  const std::chrono::milliseconds timeout =
      caller != nullptr ? caller->timeout().value_or(kTableauPatience) : kTableauPatience;

  Writer database(tableau_program(),
                  {.memory = kTableauMemory, .threads = 1, .cancelled = cancelled});
  database.change_input(InputChange::Mode::Add, [&](InputChange& change) {
    add_terms(change, "abox", knowledge.assertions);
    add_terms(change, "tbox", knowledge.axioms);
  });
  const RunReport report = database.run({.models = 1, .timeout = timeout});
  if (caller_stop) std::rethrow_exception(caller_stop);
  if (report.outcome == RunReport::Outcome::Limit) {
    throw Error(Error::Kind::Limit,
                fmt::format("the reasoner has no answer for {} assertions and {} axioms: {}",
                            knowledge.assertions.size(), knowledge.axioms.size(), report.message));
  }
  return report.models > 0;
}

}  // namespace varve
