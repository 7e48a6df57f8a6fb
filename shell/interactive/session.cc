#include "interactive/session.h"

#include <fmt/format.h>

#include <algorithm>

#include "commands/commands.h"
#include "commands/running.h"
#include "commands/statements.h"
#include "interactive/dot_commands.h"
#include "terminal/process.h"
#include "terminal/wording.h"

namespace varve::shell {
namespace {

std::string_view without_terminator(std::string_view clause) {
  if (clause.ends_with('.') || clause.ends_with(';')) clause.remove_suffix(1);
  return clause;
}

void ask_rule_query(Session& session, std::string_view body) {
  const Model model = chosen_model(session.snapshot(), session.request, session.context.console);
  Result result = ask(model, body);
  result.warnings.clear();
  print_result(std::move(result), session.request, session.context);
}

/// A fact of a derived predicate is a part of the program.
bool is_derived(const Session& session, std::string_view fact) {
  const std::string_view name = trimmed(fact.substr(0, fact.find('(')));
  return session.trial &&
         std::ranges::any_of(session.snapshot().program().declarations(),
                             [&](const Declaration& d) { return d.name == name && !d.input; });
}

Exit dispatch(Session& session, std::string_view statement) {
  switch (statement_kind(statement)) {
    case StatementKind::Command: return execute_dot_command(session, statement);
    case StatementKind::Fact:
      if (is_derived(session, statement)) return try_statement(session, statement);
      return change_fact(session, without_terminator(statement), Change::Load);
    case StatementKind::Rule: return try_statement(session, statement);
    case StatementKind::RuleQuery:
      ask_rule_query(session, trimmed(without_terminator(statement.substr(2))));
      break;
    case StatementKind::Sql: execute_sql(statement, session.request, session.context); break;
  }
  return Exit::Done;
}

}  // namespace

Exit Interpreter::feed(std::string_view line) {
  // Rescanning a long statement after each of its lines would take quadratic time.
  const bool may_end = pending_.size() < 4096 || line.find_first_of(".;") != std::string::npos;
  pending_.append(line).push_back('\n');
  return may_end ? execute_pending(false) : Exit::Done;
}

Exit Interpreter::execute_pending(bool at_end) {
  std::string_view rest = pending_;
  Exit exit = Exit::Done;
  while (exit == Exit::Done && !session_.quitting) {
    advance(rest, rest.size() - skip_comments(rest).size());
    const std::optional<std::size_t> length = whole_statement(rest);
    if (rest.empty() || (!length && !at_end)) break;
    exit = execute(trimmed(rest.substr(0, length.value_or(rest.size()))));
    advance(rest, length.value_or(rest.size()));
  }
  pending_.erase(0, exit == Exit::Done ? pending_.size() - rest.size() : pending_.size());
  return exit;
}

Exit Interpreter::execute(std::string_view statement) {
  const bool timed = session_.timer;
  const Stopwatch stopwatch;
  const auto work = [&] {
    check_interrupt();
    return dispatch(session_, statement);
  };
  const Exit exit =
      attempt(session_.context, work, source_.empty() ? "" : fmt::format("{}:{}", source_, line_));
  if (timed && session_.timer) {
    session_.context.console.line("Time: " + seconds_text(stopwatch.seconds()));
  }
  return exit;
}

void Interpreter::advance(std::string_view& text, std::size_t length) {
  line_ += std::ranges::count(text.substr(0, length), '\n');
  text.remove_prefix(length);
}

}  // namespace varve::shell
