#include <fmt/format.h>

#include <algorithm>

#include "arguments/values.h"
#include "commands/commands.h"
#include "commands/statements.h"
#include "terminal/wording.h"
#include "varve/sql.h"

namespace varve::shell {
namespace {

constexpr std::size_t kTerminalRows = 100;

void change_index(const IndexStatement& statement, const Request& request, Context& context) {
  Database database = Database::open(request.database, context.options);
  const std::string& name = statement.index.name;
  const std::vector<Index> indexes = database.snapshot().indexes();
  const bool exists = std::ranges::any_of(
      indexes, [&](const Index& index) { return fold_case(index.name) == fold_case(name); });
  if (statement.if_needed && exists != statement.drop) return;
  const Stopwatch stopwatch;
  if (statement.drop) {
    database.drop_index(name);
  } else {
    database.create_index(statement.index);
  }
  context.console.summary(fmt::format("{} index {}.", statement.drop ? "Dropped" : "Created", name),
                          &stopwatch);
}

/// Statements share `connection`, and so one commit, until one of them writes.
void execute_on(std::optional<Sql>& connection, std::string_view statement, const Request& request,
                Context& context) {
  if (const std::optional<IndexStatement> change = parse_index_statement(statement)) {
    connection.reset();
    return change_index(*change, request, context);
  }
  if (!connection) {
    connection.emplace(open_snapshot(request, context), request.model);
  }
  print_result(connection->query(statement), request, context);
}

}  // namespace

Exit sql_command(const Request& request, Context& context) {
  std::string_view script = skip_comments(request.text);
  if (script.empty()) fail_usage("the query is empty");
  std::optional<Sql> connection;
  while (!script.empty()) {
    const std::size_t length = statement_length(script).value_or(script.size());
    execute_on(connection, script.substr(0, length), request, context);
    script = skip_comments(script.substr(length));
  }
  return Exit::Done;
}

void execute_sql(std::string_view statement, const Request& request, Context& context) {
  std::optional<Sql> connection;
  execute_on(connection, statement, request, context);
}

Format chosen_format(const Request& request, const Output& out) {
  return request.format.value_or(out.terminal() ? Format::Table : Format::Csv);
}

void print_result(Result result, const Request& request, Context& context) {
  Display display = context.out->display();
  display.max_rows = request.max_rows.value_or(display.terminal ? kTerminalRows : 0);
  context.console.end_progress();
  write_result(result, chosen_format(request, *context.out), context.out->rendered(), display);
  context.out->flush();
  for (const std::string& warning : result.warnings) context.console.warning(warning);
}

Result result_of(std::vector<std::string> columns, std::vector<std::vector<Value>> rows) {
  Result result{.columns = std::move(columns)};
  result.next = [rows = std::move(rows), next = std::size_t{0}](std::vector<Value>& row) mutable {
    if (next == rows.size()) return false;
    row = std::move(rows[next++]);
    return true;
  };
  return result;
}

}  // namespace varve::shell
