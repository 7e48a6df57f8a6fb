#include <fmt/format.h>

#include "arguments/options.h"
#include "arguments/parser.h"
#include "arguments/values.h"
#include "commands/commands.h"
#include "interactive/dot_commands.h"
#include "terminal/wording.h"

namespace varve::shell {
namespace {

std::string declaration_text(const Declaration& predicate) {
  std::vector<std::string> columns;
  columns.reserve(predicate.columns.size());
  for (const Declaration::Column& column : predicate.columns) {
    const std::string role = column.is_copy ? "copy" : column.keeps;
    columns.push_back(
        fmt::format("{}{}{}: {}", role, role.empty() ? "" : " ", column.name, column.type));
  }
  return fmt::format("{:7} {}({}).", predicate.input ? "input" : "derived", predicate.name,
                     joined(columns));
}

/// The name of a declared predicate, or nothing if none is given.
std::string optional_predicate(const Program& program, const Arguments& arguments) {
  const std::vector<std::string> words = arguments.words(0, 1);
  return words.empty() ? "" : find_predicate(program, words[0]).name;
}

/// Takes --entity and --best out of the words, and opens what they leave of the session's models.
Snapshot open_narrowed(const Session& session, std::vector<std::string>& words) {
  const Command command{
      .operands = {{"WORD", "", "", [](Request& r, const std::string& v) { r.inputs.push_back(v); },
                    Times::Any}},
      .groups = {narrowing_options()}};
  Request request = parse_shell_command(command, words, session.request);
  words = std::move(request.inputs);
  return open_snapshot(request, session.context);
}

}  // namespace

Exit list_tables(Session& session, const Arguments& arguments) {
  arguments.words(0, 0);
  const Snapshot snapshot = session.snapshot();
  std::vector<std::vector<Value>> rows;
  for (const Declaration& predicate : snapshot.program().declarations()) {
    const auto count = fact_count(snapshot, predicate, session.request.model.value_or(1));
    rows.push_back({predicate.name, std::string(predicate.input ? "input" : "derived"),
                    count ? Value(static_cast<std::int64_t>(*count)) : Value()});
  }
  print_result(result_of({"name", "kind", "facts"}, rows), session.request, session.context);
  return Exit::Done;
}

Exit show_schema(Session& session, const Arguments& arguments) {
  const Program program = session.snapshot().program();
  std::vector<Declaration> chosen;
  for (const std::string& name : arguments.words()) chosen.push_back(find_predicate(program, name));
  if (chosen.empty()) chosen = program.declarations();
  for (const Declaration& predicate : chosen) {
    session.context.out->line(declaration_text(predicate));
  }
  return Exit::Done;
}

Exit show_rules(Session& session, const Arguments& arguments) {
  const Program program = session.snapshot().program();
  for (const std::string& rule : program.rules(optional_predicate(program, arguments))) {
    print_source(rule + '\n', *session.context.out);
  }
  return Exit::Done;
}

Exit list_indexes(Session& session, const Arguments& arguments) {
  const Snapshot snapshot = session.snapshot();
  const std::string predicate = optional_predicate(snapshot.program(), arguments);
  std::vector<std::vector<Value>> rows;
  for (const Index& index : snapshot.indexes()) {
    if (!predicate.empty() && index.predicate != predicate) continue;
    rows.push_back({index.name, index.predicate, joined(index.columns),
                    std::string(index.by_user ? "user" : "rules")});
  }
  print_result(result_of({"name", "predicate", "columns", "made_by"}, rows), session.request,
               session.context);
  return Exit::Done;
}

Exit show_diff(Session& session, const Arguments& arguments) {
  std::vector<std::string> words = arguments.words();
  const Snapshot snapshot = open_narrowed(session, words);
  if (words.size() != 2) arguments.refuse();
  print_result(diff(snapshot.model(parse_number(words[0])), snapshot.model(parse_number(words[1]))),
               session.request, session.context);
  return Exit::Done;
}

Exit show_paths(Session& session, const Arguments& arguments) {
  std::vector<std::string> words = arguments.words();
  const Snapshot snapshot = open_narrowed(session, words);
  if (!words.empty()) arguments.refuse();
  Output& out = *session.context.out;
  out.rendered() << draw_paths(snapshot, out.display());
  return Exit::Done;
}

Exit show_timeline(Session& session, const Arguments& arguments) {
  std::vector<std::string> words = arguments.words(1, 3);
  if (words.size() == 3 && fold_case(words[1]) == "by") words.erase(words.begin() + 1);
  if (words.size() == 3) arguments.refuse();
  words.resize(2);
  const Model model = chosen_model(session.snapshot(), session.request, session.context.console);
  Output& out = *session.context.out;
  out.rendered() << draw_timeline(model, words[0], words[1], out.display());
  return Exit::Done;
}

Exit show_why(Session& session, const Arguments& arguments) {
  const std::size_t start = arguments.text.find_first_not_of("0123456789");
  if (start == std::string_view::npos) arguments.refuse();
  Request request = session.request;
  if (start > 0) request.why.depth = parse_number(arguments.text.substr(0, start));
  request.text = trimmed(arguments.text.substr(start));
  return why_command(request, session.context);
}

}  // namespace varve::shell
