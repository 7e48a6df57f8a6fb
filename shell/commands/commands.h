#pragma once

#include "commands/context.h"

namespace varve::shell {

// table.cc
/// All but `shell`, `ui` and `serve`, which build on these and so stand above them.
const std::vector<Command>& plain_commands();
Parameter database_operand();
OptionGroup result_options();

// writing.cc
Exit init_command(const Request& request, Context& context);
Exit load_command(const Request& request, Context& context);
Exit retract_command(const Request& request, Context& context);
Exit forget_command(const Request& request, Context& context);
Exit run_command(const Request& request, Context& context);
Exit solve_command(const Request& request, Context& context);

// changes.cc
Exit changes_command(const Request& request, Context& context);

// programs.cc
Exit program_command(const Request& request, Context& context);
Exit check_command(const Request& request, Context& context);
Exit suggest_command(const Request& request, Context& context);
/// Byte for byte, except on a terminal, where tabs and CRLF are layout and need no escapes.
void print_source(std::string_view text, Output& out);

// models.cc
Exit models_command(const Request& request, Context& context);
Exit why_command(const Request& request, Context& context);
/// Narrowed by the request's --entity and --best.
Snapshot narrowed(Snapshot snapshot, const Request& request);
Snapshot open_snapshot(const Request& request, const Context& context);
void print_models(const Snapshot& snapshot, const Request& request, Context& context);
/// The request's model or else the first, with a warning if an answer from it may mislead.
Model chosen_model(const Snapshot& snapshot, const Request& request, Console& console);

// queries.cc
Exit sql_command(const Request& request, Context& context);
/// One statement, on the database as it is now.
void execute_sql(std::string_view statement, const Request& request, Context& context);
Format chosen_format(const Request& request, const Output& out);
/// In the chosen format, with its warnings.
void print_result(Result result, const Request& request, Context& context);
Result result_of(std::vector<std::string> columns, std::vector<std::vector<Value>> rows);

// upkeep.cc
Exit status_command(const Request& request, Context& context);
Exit verify_command(const Request& request, Context& context);
Exit backup_command(const Request& request, Context& context);
Exit migrate_command(const Request& request, Context& context);
std::string_view state_text(const Status& status);
/// The stored facts of an input, or those of a derived predicate in a model, if there is one.
std::optional<std::uint64_t> fact_count(const Snapshot& snapshot, const Declaration& predicate,
                                        std::size_t model = 1);

}  // namespace varve::shell
