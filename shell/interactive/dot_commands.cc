#include "interactive/dot_commands.h"

#include <fmt/format.h>
#include <histedit.h>

#include <algorithm>
#include <utility>

#include "arguments/help.h"
#include "arguments/parser.h"
#include "arguments/values.h"
#include "commands/commands.h"
#include "commands/statements.h"
#include "terminal/wording.h"

namespace varve::shell {
namespace {

const DotCommand& find_dot_command(std::string_view name) {
  const auto found =
      std::ranges::find(dot_commands(), name == ".exit" ? ".quit" : name, &DotCommand::name);
  if (found != dot_commands().end()) return *found;
  const std::string hint = did_you_mean(name, dot_command_names());
  fail_usage(fmt::format("unknown command {}{}", name, hint.empty() ? "; try .help" : hint));
}

Exit as_on_command_line(std::string_view name, Session& session, const Arguments& arguments) {
  const Command& command = find_command(plain_commands(), name);
  Request request = parse_shell_command(command, arguments.words(), session.request);
  request.file = expand_home(request.file);
  if (!request.inputs.empty() || !request.file.empty()) require_no_trial(session);
  const auto is_piped = [](const std::string& input) { return input.ends_with("=-"); };
  if (session.script_on_standard_input && std::ranges::any_of(request.inputs, is_piped)) {
    fail_usage("standard input holds the script, so it cannot hold facts too");
  }
  return command.perform(request, session.context);
}

Exit retract_facts(Session& session, const Arguments& arguments) {
  if (statement_kind(arguments.text) != StatementKind::Fact) {
    return as_on_command_line("retract", session, arguments);
  }
  return change_fact(session, arguments.text, Change::Retraction);
}

Exit list_models(Session& session, const Arguments& arguments) {
  if (!arguments.text.empty()) return as_on_command_line("models", session, arguments);
  execute_sql("SELECT * FROM varve_models", session.request, session.context);
  return Exit::Done;
}

Exit read_script(Session& session, const Arguments& arguments) {
  const std::string file = expand_home(arguments.words(1, 1).front());
  return run_script(session, file == "-" ? "./-" : file);
}

Exit print_text(Session& session, const Arguments& arguments) {
  session.context.out->line(arguments.text);
  return Exit::Done;
}

Exit quit_shell(Session& session, const Arguments& arguments) {
  arguments.words(0, 0);
  session.quitting = true;
  return Exit::Done;
}

Exit show_help(Session& session, const Arguments& arguments) {
  std::ostream& out = session.context.out->text();
  if (const std::vector<std::string> words = arguments.words(0, 1); !words.empty()) {
    const DotCommand& command = find_dot_command((words[0].starts_with('.') ? "" : ".") + words[0]);
    out << glossary_text({{std::string(command.usage), std::string(command.help)}});
    if (!command.counterpart.empty())
      out << options_help(find_command(plain_commands(), command.counterpart));
    return Exit::Done;
  }
  Glossary commands;
  for (const DotCommand& command : dot_commands()) {
    commands.emplace_back(command.usage, command.help);
  }
  out << "Statements, which may span lines:\n"
      << glossary_text({{"SELECT ...;", "a SQL query; also CREATE INDEX and DROP INDEX"},
                        {"?- BODY.", "the solutions of a rule body"},
                        {"p(1, \"a\").", "store an input fact, then run"},
                        {"derived p(...).", "try a declaration, on a copy of the database"},
                        {"p(X) :- q(X).", "try a rule there"}})
      << "\nCommands:\n"
      << glossary_text(commands);
  return Exit::Done;
}

}  // namespace

std::vector<std::string> Arguments::words(std::size_t least, std::size_t most) const {
  const std::unique_ptr<Tokenizer, void (*)(Tokenizer*)> tokenizer(tok_init(nullptr), tok_end);
  int count = 0;
  const char** words = nullptr;
  if (tok_str(tokenizer.get(), std::string(text).c_str(), &count, &words) != 0) {
    fail_usage("a quotation mark is not closed");
  }
  if (std::cmp_less(count, least) || std::cmp_greater(count, most)) refuse();
  return {words, words + count};
}

void Arguments::refuse() const { fail_usage(fmt::format("usage: {}", usage)); }

const std::vector<DotCommand>& dot_commands() {
  using enum DotCommand::Completes;
  static const std::vector<DotCommand> commands = {
      {".tables", "list the predicates, with their sizes", list_tables},
      {".schema [PRED...]", "show declarations", show_schema, Predicates},
      {".rules [PRED]", "show the rules, or those that derive PRED", show_rules, Predicates},
      {".indexes [PRED]", "list the indexes", list_indexes, Predicates},
      {".status", "say how far the database has got", nullptr, Nothing, "status"},
      {".load PRED=FILE...", "store facts, then run", nullptr, Inputs, "load"},
      {".retract FACT", "remove input facts, then run; also PRED=FILE... or PRED --where CONDITION",
       retract_facts, Inputs, "retract"},
      {".run", "compute whatever is left", nullptr, Nothing, "run"},
      {".forget --before TIME", "drop old history; also --keep DURATION", nullptr, Nothing,
       "forget"},
      {".program [NEW.vl]", "print the program, or replace it", nullptr, Files, "program"},
      {".keep", "add the declarations and rules that were typed in to the program", keep_trial},
      {".drop", "discard them", drop_trial},
      {".models", "list the models; with options, print them", list_models, Predicates, "models"},
      {".model [N]", "choose the model that queries read", set_model},
      {".entity [KEY]", "choose the entity that queries read, or go back to all", set_entity},
      {".diff A B", "show the facts that tell two models apart; takes --entity KEY", show_diff},
      {".paths", "draw the tree of models, with the choice at each split; takes --entity KEY",
       show_paths},
      {".why [DEPTH] FACT", "show a proof, or why the fact does not hold; _ is any value", show_why,
       Predicates},
      {".timeline PRED [COLUMN]", "draw facts over time", show_timeline, Predicates},
      {".mode [FORMAT]", "table, csv, json, jsonl, markdown or excel", set_mode, Formats},
      {".maxrows N", "cut tables after N rows; 0 shows all", set_max_rows},
      {".output [FILE]", "send results to a file, or back to standard output", set_output, Files},
      {".read FILE", "run a script", read_script, Files},
      {".print TEXT", "write a line of text", print_text},
      {".timer on|off", "say how long each statement takes", set_timer},
      {".help [COMMAND]", "show this, or a command's options", show_help, Commands},
      {".quit", "leave; so do .exit and Ctrl-D", quit_shell},
  };
  return commands;
}

std::vector<std::string> dot_command_names() {
  std::vector<std::string> names;
  for (const DotCommand& command : dot_commands()) names.emplace_back(command.name());
  return names;
}

Exit execute_dot_command(Session& session, std::string_view line) {
  // A closing semicolon is a habit from SQL, and never meant as part of an argument.
  if (line.ends_with(';') && !line.starts_with(".print")) line.remove_suffix(1);
  const std::string_view name = line.substr(0, line.find_first_of(" \t"));
  const DotCommand& command = find_dot_command(name);
  const Arguments arguments{trimmed(line.substr(name.size())), command.usage};
  if (command.perform != nullptr) return command.perform(session, arguments);
  return as_on_command_line(command.counterpart, session, arguments);
}

Exit change_fact(Session& session, std::string_view text, Change change) {
  require_no_trial(session);
  Console& console = session.context.console;
  Database database = Database::open(session.request.database, session.context.options);
  const Fact fact = database.program().parse_fact(text);
  const PlannedRun run(session.request, database.program());
  return run.perform(database, console, [&] {
    report_change(change == Change::Load ? database.insert({fact}) : database.retract({fact}),
                  change, console);
  });
}

}  // namespace varve::shell
