#include <algorithm>

#include "arguments/options.h"
#include "arguments/values.h"
#include "commands/commands.h"

namespace varve::shell {
namespace {

template <auto field>
void store_text(Request& request, const std::string& value) {
  if (value.empty()) fail_usage("it is empty");
  request.*field = value;
}

template <auto field>
void switch_on(Request& request, const std::string& /*value*/) {
  request.*field = true;
}

void store_input(Request& request, const std::string& value) { request.inputs.push_back(value); }

constexpr Parameter kDatabase = {"DB", "", "the database's folder", store_text<&Request::database>,
                                 Times::Once};
constexpr Parameter kProgram = {"PROGRAM.vl", "", "a file of declarations and rules",
                                store_text<&Request::file>, Times::Once};
constexpr Parameter kModel = {"--model", "N", "read this model instead of the first",
                              [](Request& r, const std::string& v) { r.model = parse_number(v); }};

constexpr Parameter files_operand(Times times) {
  return {"PRED=FILE", "",
          "an input predicate and a file of its facts; - is standard input, and wildcards are "
          "expanded",
          store_input, times};
}

OptionGroup program_options() {
  return {"Program",
          {{"--includes", "", "print the included files too, each after a line with its name",
            switch_on<&Request::includes>},
           {"--dry-run", "", "print what would be kept, computed and lost, and change nothing",
            switch_on<&Request::dry_run>},
           {"--drop-inputs", "", "allow a change that loses input data",
            switch_on<&Request::drop_inputs>},
           {"--partial-history", "", "allow a change that would read history which is forgotten",
            switch_on<&Request::partial_history>}}};
}

OptionGroup forgetting_options() {
  OptionGroup group = {
      "Forgetting",
      {{"--before", "TIME", "forget all earlier history", store_text<&Request::before>},
       {"--keep", "DURATION", "forget what lies further back than this, such as 30d",
        store_text<&Request::keep>},
       {"--dry-run", "", "print what would go and what each rule would keep; change nothing",
        switch_on<&Request::dry_run>}}};
  std::ranges::copy_if(run_options().options, std::back_inserter(group.options),
                       [](const Parameter& option) {
                         return std::string_view(option.name).starts_with("--max-") ||
                                std::string_view(option.name) == "--timeout";
                       });
  return group;
}

std::vector<Command> make_commands() {
  return {
      {.name = "init",
       .summary = "create a database from a program",
       .description =
           "Creates a database, stores the program and its includes inside, and runs it. "
           "The folder must not exist, or be empty.",
       .operands = {kDatabase, kProgram},
       .groups = {run_options()},
       .examples = {"varve init db flights.vl"},
       .perform = init_command},
      {.name = "load",
       .summary = "store facts from files, then run",
       .description =
           "Stores the facts of all the files, or none of them, and then runs. Facts "
           "already stored change nothing, and a late fact is followed through the rules. Formats "
           "and compression are recognised. The options hold for all the files.",
       .operands = {kDatabase, files_operand(Times::AtLeastOnce)},
       .groups = {{"Loading",
                   {{"--replace", "",
                     "also remove the loaded facts of these predicates that the files lack",
                     switch_on<&Request::replace>}}},
                  input_options(),
                  follow_options(),
                  run_options()},
       .examples =
           {"varve load db flight=january.csv flight=february.csv.gz",
            "varve load db 'flight=2001-*.csv' --on-error skip --rejects bad.csv",
            "varve load db limits=export.csv --replace",
            "varve load db ride=rides.csv --columns taxi,_,at --timezone America/New_York",
            "varve load db line=auth.log --pattern syslog --year 2017 --follow --print attack"},
       .perform = load_command},
      {.name = "retract",
       .summary = "remove input facts, then run",
       .description =
           "Removes the input facts that are in the files, or those of one predicate that "
           "meet a condition, and then repairs what followed from them. A condition that a query "
           "would warn of, such as a time compared with a number, is refused.",
       .operands = {kDatabase,
                    {"PRED=FILE", "",
                     "an input predicate and a file of facts to remove; with --where, only PRED",
                     store_input, Times::AtLeastOnce}},
       .groups =
           {{"Retracting",
             {{"--where", "CONDITION", "remove the facts for which this SQL condition is true",
               store_text<&Request::where>},
              {"--erase", "",
               "also rewrite the files, so that none holds those values or what followed from them",
               switch_on<&Request::erase>},
              {"--dry-run", "",
               "print how many facts would go, and the earliest ten; change nothing",
               switch_on<&Request::dry_run>}}},
            input_options(),
            run_options()},
       .examples = {"varve retract db flight=wrong.csv",
                    "varve retract db flight --where \"at >= '2001-06-30'\" --dry-run",
                    "varve retract db flight --where \"origin = 'SFO' AND at < '2001-02-01'\"",
                    "varve retract db login --where \"user = 'ann'\" --erase"},
       .perform = retract_command},
      {.name = "forget",
       .summary = "drop old history, and keep all later conclusions",
       .description = "Drops the history before some time. From that time on every conclusion "
                      "stays as if nothing had been forgotten, since it keeps what the rules can "
                      "still read. An "
                      "earlier fact is a bad row from then on.",
       .operands = {kDatabase},
       .groups = {forgetting_options()},
       .examples = {"varve forget db --before 2001-06-01 --dry-run", "varve forget db --keep 30d"},
       .perform = forget_command},
      {.name = "run",
       .summary = "compute whatever is left",
       .description = "Computes whatever is left: input that has not been run, times past a pause, "
                      "and models not yet found. Ctrl-C stops it and keeps the work.",
       .operands = {kDatabase},
       .groups = {run_options(false)},
       .examples = {"varve run db", "varve run db --until 2001-03-01", "varve run db --models 1"},
       .perform = run_command},
      {.name = "program",
       .summary = "print the program, or replace it",
       .description =
           "Prints the program's main file exactly as it was given. With NEW.vl, replaces "
           "the program, keeps the input facts, and computes what the change affects.",
       .operands = {kDatabase, {"NEW.vl", "", "the new program", store_text<&Request::file>}},
       .groups = {program_options(), run_options()},
       .examples = {"varve program db > rules.vl", "varve program db rules.vl --dry-run",
                    "varve program db rules.vl"},
       .perform = program_command},
      {.name = "sql",
       .summary = "answer SQL queries",
       .description =
           "Runs SQLite's SQL. Each predicate is a table. The schemas certain, possible, probable "
           "and per_model range over all models, and the tables varve_models, varve_entities, "
           "varve_predicates and varve_status describe the database. Only CREATE INDEX "
           "and DROP INDEX write.",
       .operands = {kDatabase,
                    {"QUERY", "", "one or more statements, with semicolons between them",
                     store_text<&Request::text>, Times::Once}},
       .groups = {result_options(), narrowing_options(), listing_options(false)},
       .examples = {"varve sql db 'SELECT origin, count(*) FROM late GROUP BY 1'",
                    "varve sql db 'SELECT * FROM certain.broken' --format json",
                    "varve sql db 'CREATE INDEX by_origin ON flight (origin)'"},
       .perform = sql_command},
      {.name = "models",
       .summary = "print the models",
       .description =
           "Prints the facts of each model, and then the number of models. Under partition by, "
           "those are all combinations of the entities' models, unless --entity names one.",
       .operands = {kDatabase},
       .groups = {model_options(), narrowing_options(), listing_options(true)},
       .examples = {"varve models db --show broken,unexplained", "varve models db --count",
                    "varve models db --model 2 --revisions", "varve models db --entity p7 --best"},
       .perform = models_command},
      {.name = "changes",
       .summary = "print the changes of the published tables",
       .description = "Prints each fact that has entered or left a published table, as a line of "
                      "JSON with its number. It only reads, also beside a writer.",
       .operands = {kDatabase},
       .groups = {{"Reading changes",
                   {{"--after", "N", "begin after the change of this number",
                     [](Request& r, const std::string& v) { r.after = parse_number(v, 0); }},
                    {"--follow", "", "go on printing as changes come, until interrupted",
                     switch_on<&Request::follow>}}}},
       .examples = {"varve changes db", "varve changes db --after 2871 --follow"},
       .perform = changes_command},
      {.name = "solve",
       .summary = "print a program's models, leaving nothing behind",
       .description =
           "Does init, load and models in one go, on a temporary database. At a limit it "
           "prints what it has found, and says on standard error that this is incomplete.",
       .operands = {kProgram, files_operand(Times::Any)},
       .groups = {model_options(), narrowing_options(), input_options(), follow_options(),
                  run_options()},
       .examples = {"varve solve queens.vl --models 1 --show queen",
                    "varve solve flights.vl flight=january.csv --show meltdown"},
       .perform = solve_command},
      {.name = "why",
       .summary = "show why a fact holds, or why not",
       .description = "Prints a proof of the fact, down to input facts, in the first model that "
                      "has it, and says whether it is certain. If it holds in none, prints "
                      "the `fail` rule that ruled it out, if any did, and "
                      "for each rule that could give it the first literal that fails.",
       .operands =
           {kDatabase,
            {"FACT", "",
             "written as in a program, with _ for any value; `fail` asks why there is no model",
             store_text<&Request::text>, Times::Once}},
       .groups = {{"Explaining",
                   {{"--model", "N", "explain in this model, counted within the fact's entity",
                     [](Request& r, const std::string& v) { r.model = parse_number(v); }},
                    {"--depth", "N", "fold proofs deeper than this (default: 12)",
                     [](Request& r, const std::string& v) { r.why.depth = parse_number(v); }}}},
                  narrowing_options()},
       .examples = {"varve why db 'late(@2001-01-01T00:01:00, \"LAS\", \"PHL\")'"},
       .perform = why_command},
      {.name = "check",
       .summary = "report a program's errors",
       .description = "Checks a program without running it, and reports all its errors.",
       .operands = {kProgram},
       .groups = {{"Checking",
                   {{"--explain", "", "print the strata, join orders and indexes",
                     switch_on<&Request::explain>}}}},
       .examples = {"varve check flights.vl --explain"},
       .perform = check_command},
      {.name = "suggest",
       .summary = "print a declaration that fits a file",
       .description =
           "Reads the whole file, and prints an input declaration with the narrowest types that "
           "all its rows fit. For raw text it proposes a pattern. A comment gives the command that "
           "loads the file.",
       .operands = {{"FILE", "", "a file of any format that load reads", store_text<&Request::file>,
                     Times::Once}},
       .groups = {input_options()},
       .examples = {"varve suggest flights.csv > flights.vl"},
       .perform = suggest_command},
      {.name = "status",
       .summary = "say how far a database has got",
       .description =
           "Prints whether all input has been run, the models, the times reached, and the "
           "number of facts of each predicate.",
       .operands = {kDatabase},
       .examples = {"varve status db"},
       .perform = status_command},
      {.name = "verify",
       .summary = "check a database for damage",
       .description = "Checks the checksums and records, and the indexes against the facts.",
       .operands = {kDatabase},
       .groups = {{"Verifying",
                   {{"--deep", "", "also compute the models again, and compare",
                     switch_on<&Request::deep>}}}},
       .examples = {"varve verify db --deep"},
       .perform = verify_command},
      {.name = "backup",
       .summary = "copy a database, even while it is in use",
       .description = "Copies the latest commit to a new database. A writer may go on meanwhile.",
       .operands = {kDatabase,
                    {"DEST", "", "a folder that does not exist, or is empty",
                     store_text<&Request::file>, Times::Once}},
       .examples = {"varve backup db backups/monday"},
       .perform = backup_command},
      {.name = "migrate",
       .summary = "bring a database to this release's format",
       .description = "Brings a database of an older release to the current format. Every command "
                      "that writes does so too.",
       .operands = {kDatabase},
       .examples = {"varve migrate db"},
       .perform = migrate_command},
  };
}

}  // namespace

OptionGroup result_options() {
  return {"Results",
          {{"--format", "FORMAT",
            "table, csv, json, jsonl, markdown or excel (default: table on a terminal, else csv)",
            [](Request& r, const std::string& v) { r.format = parse_format(v); }},
           {"--max-rows", "N",
            "cut a table after N rows and count the rest; 0 shows all (default: 100 on a terminal, "
            "else 0)",
            [](Request& r, const std::string& v) { r.max_rows = parse_number(v, 0); }},
           kModel}};
}

Parameter database_operand() { return kDatabase; }

const std::vector<Command>& plain_commands() {
  static const std::vector<Command> commands = make_commands();
  return commands;
}

}  // namespace varve::shell
