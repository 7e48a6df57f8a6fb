#include "arguments/options.h"

#include <climits>

#include "arguments/values.h"

namespace varve::shell {
namespace {

template <std::string InputOptions::*field>
void store_setting(Request& request, const std::string& value) {
  if (value.empty()) fail_usage("it is empty");
  request.input.*field = value;
}

template <std::uint64_t RunOptions::*field>
void store_limit(Request& request, const std::string& value) {
  request.run.*field = parse_number(value);
}

void store_max_models(Request& request, const std::string& value) {
  request.options.max_listed = request.run.max_models = parse_number(value);
}

void store_input_format(Request& request, const std::string& value) {
  const std::vector<std::string> names = {"csv",   "tsv",    "json",   "jsonl",  "sqlite",
                                          "facts", "syslog", "access", "logfmt", "zeek",
                                          "w3c",   "xes",    "cef",    "leef",   "cri"};
  request.input.format = names[parse_choice(value, names)];
}

void store_on_error(Request& request, const std::string& value) {
  request.input.on_error =
      static_cast<InputOptions::OnError>(parse_choice(value, {"stop", "skip", "keep"}));
}

}  // namespace

OptionGroup general_options() {
  return {
      "General",
      {{"--memory", "SIZE", "the memory budget, such as 256M (default: 1G)",
        [](Request& r, const std::string& v) { r.options.memory = parse_size(v); }},
       {"--threads", "N", "how many threads may work at once (default: one for each core)",
        [](Request& r, const std::string& v) { r.options.threads = parse_number(v, 1, 1024); }},
       {"--wait", "", "wait for another writer to finish, instead of failing",
        [](Request& r, const std::string&) { r.options.wait = true; }},
       {"--plugin", "FILE.so", "load host functions and types; may be repeated",
        [](Request& r, const std::string& v) { r.plugins.push_back(v); }, Times::Any},
       {"--quiet", "", "leave out progress and summaries, but not warnings and errors",
        [](Request& r, const std::string&) { r.quiet = true; }},
       // These two are seen before the rest is parsed, so that they work on any command line.
       {"--help", "", "describe the commands, or one of them", [](Request&, const std::string&) {}},
       {"--version", "", "print the version", [](Request&, const std::string&) {}}}};
}

OptionGroup input_options() {
  return {
      "Reading files",
      {{"--input-format", "FORMAT",
        "csv, tsv, json, jsonl, sqlite, facts, syslog, access, logfmt, zeek, w3c, xes, cef, leef "
        "or cri (default: by content and name)",
        store_input_format},
       {"--pattern", "REGEX",
        "read raw text, with the named groups (?P<name>...) as columns; or a preset: syslog, "
        "access",
        store_setting<&InputOptions::pattern>},
       {"--multiline", "", "a line that does not match the pattern continues the entry above it",
        [](Request& r, const std::string&) { r.input.multiline = true; }},
       {"--member", "WILDCARD", "only these files of a zip or tar archive",
        store_setting<&InputOptions::member>},
       {"--records", "PATH",
        "where the records of a JSON document are, such as hits.hits; the path may pass through "
        "arrays, and end at an object whose values are the records",
        store_setting<&InputOptions::records>},
       {"--table", "NAME", "the table or view of a SQLite file",
        store_setting<&InputOptions::table>},
       {"--encoding", "NAME", "such as windows-1252 or utf-16le",
        store_setting<&InputOptions::encoding>},
       {"--invalid-text", "ACTION",
        "refuse bytes that are not UTF-8 (the default), or replace them by U+FFFD",
        store_setting<&InputOptions::invalid_text>},
       {"--strip-colours", "", "drop a terminal's colour codes and other escape sequences",
        [](Request& r, const std::string&) { r.input.strip_colours = true; }},
       {"--delimiter", "CHAR", "the character between cells, or tab",
        store_setting<&InputOptions::delimiter>},
       {"--quote", "CHAR", "the character that may enclose a cell, or none",
        store_setting<&InputOptions::quote>},
       {"--escape", "STYLE", "backslash, for cells with escapes as PostgreSQL and MySQL write them",
        store_setting<&InputOptions::escape>},
       {"--skip-lines", "N", "pass over this many lines at the top",
        [](Request& r, const std::string& v) { r.input.skip_lines = parse_number(v, 0, INT_MAX); }},
       {"--columns", "A,B,_,C", "name the cells of a file with no header; _ leaves one out",
        [](Request& r, const std::string& v) { parse_list(v, r.input.columns); }},
       {"--map", "COLUMN=FIELD",
        "take a column from a field of another name, or from several (at=Date+Time); PRED.COLUMN "
        "limits it to one predicate; may be repeated",
        [](Request& r, const std::string& v) { r.input.map.push_back(v); }, Times::Any},
       {"--row-number", "COLUMN", "fill this column with the row's number in its file",
        store_setting<&InputOptions::row_number>},
       {"--repeats", "ACTION",
        "where a rule counts an input with no copy column, refuse a file with equal rows (the "
        "default), or merge them",
        store_setting<&InputOptions::repeats>},
       {"--null", "TEXT", "a cell, such as NA, that counts as empty; may be repeated",
        [](Request& r, const std::string& v) { r.input.nulls.push_back(v); }, Times::Any},
       {"--decimal", "MARK", "the decimal point or comma; the other may then group thousands",
        store_setting<&InputOptions::decimal>},
       {"--time-format", "FORMAT",
        "as for strptime; epoch, epoch-ms, epoch-us or epoch-ns for counts since 1970; or excel, "
        "filetime, dotnet, webkit, cocoa or ntp for other counts",
        store_setting<&InputOptions::time_format>},
       {"--timezone", "ZONE",
        "of times with no offset, such as Europe/Berlin or +02:00 (default: UTC)",
        store_setting<&InputOptions::timezone>},
       {"--ambiguous-time", "WHICH",
        "for a local time that daylight saving repeats or skips: earlier, later, or ordered to go "
        "by the row before",
        store_setting<&InputOptions::ambiguous_time>},
       {"--date-order", "ORDER", "dmy, mdy or ymd, for dates such as 01/02/2024",
        store_setting<&InputOptions::date_order>},
       {"--year", "YEAR", "of the first row of the oldest file, when times have none",
        [](Request& r, const std::string& v) { r.input.year = parse_number(v, 1, 9999); }},
       {"--on-error", "ACTION",
        "at a bad row: stop and store nothing (the default), skip it, or keep it in varve_rejects "
        "(a follower's default)",
        store_on_error},
       {"--rejects", "FILE", "skip bad rows, and save them with their line and reason",
        store_setting<&InputOptions::rejects>}}};
}

OptionGroup follow_options() {
  return {"Following",
          {{"--follow", "",
            "go on reading as the files grow, appear or are rotated, until interrupted; a restart "
            "resumes",
            [](Request& r, const std::string&) { r.follow = true; }},
           {"--reread", "", "follow the files from their start, whatever has been read of them",
            [](Request& r, const std::string&) { r.input.reread = true; }},
           {"--max-ahead", "DURATION",
            "a row dated further than this past the present is bad (default: 1d)",
            [](Request& r, const std::string& v) { r.input.max_ahead = parse_allowance(v); }},
           {"--print", "P,Q",
            "print these predicates' new facts in the first model, and those withdrawn; certain.P "
            "and possible.P range over all models",
            [](Request& r, const std::string& v) { parse_list(v, r.print); }, Times::Any},
           {"--format", "FORMAT", "of what --print writes: facts (the default) or jsonl",
            [](Request& r, const std::string& v) {
              if (parse_choice(v, {"facts", "jsonl", "json"}) > 0) r.prints_json = true;
            }}}};
}

OptionGroup narrowing_options() {
  return {
      "Choosing models",
      {{"--entity", "KEY", "only the models of this entity, such as p7, or SFO,LAX for two columns",
        [](Request& r, const std::string& v) { r.entity = v; }},
       {"--best", "", "only the cheapest models under minimize, or with weigh alone the likeliest",
        [](Request& r, const std::string&) { r.best = true; }},
       {"--skip-unfinished", "",
        "leave entities whose search is unfinished out of certain, possible and --best, instead of "
        "refusing",
        [](Request& r, const std::string&) { r.skip_unfinished = true; }}}};
}

OptionGroup model_options() {
  return {
      "Printing models",
      {{"--show", "P,Q", "only the facts of these predicates",
        [](Request& r, const std::string& v) { parse_list(v, r.show); }, Times::Any},
       {"--model", "N", "only this model",
        [](Request& r, const std::string& v) { r.model = parse_number(v); }},
       {"--count", "", "only the last line, with the number of models",
        [](Request& r, const std::string&) { r.count = true; }},
       {"--revisions", "", "add comments with the input facts that each model added and removed",
        [](Request& r, const std::string&) { r.revisions = true; }}}};
}

OptionGroup listing_options(bool prints_models) {
  OptionGroup group = {
      "Listing",
      {{"--max-models", "N",
        "the limit on the models that are listed, of each entity (default: 100000)",
        store_max_models}}};
  if (prints_models) {
    group.options.push_back(
        {"--models", "N", "print only the first N",
         [](Request& r, const std::string& v) { r.run.models = parse_number(v); }});
  }
  return group;
}

OptionGroup run_options(bool optional) {
  OptionGroup group = {
      "Running",
      {{"--until", "TIME", "compute through this time; under horizon latest, move the clock to it",
        [](Request& r, const std::string& v) { r.until = v; }},
       {"--wall-clock", "ALLOWANCE",
        "under horizon latest, move the clock to the present less this, such as 0s or 2m, so that "
        "deadlines pass in a silent log",
        [](Request& r, const std::string& v) { r.run.wall_clock = parse_allowance(v); }},
       {"--keep", "DURATION",
        "after the run, forget the history that lies further back than this, such as 30d",
        [](Request& r, const std::string& v) { r.keep = v; }},
       {"--models", "N", "pause once there are this many models, in each entity",
        [](Request& r, const std::string& v) { r.run.models = parse_number(v); }},
       {"--max-models", "N",
        "the limit on the states at one moment, on revised inputs and on the models that are "
        "listed, in each entity (default: 100000)",
        store_max_models},
       {"--max-steps", "N",
        "the limit on rounds of a recursion, and on time points past the input (default: 5000000)",
        store_limit<&RunOptions::max_steps>},
       {"--max-facts", "N",
        "the limit on the facts of a recursion that computes new values, or past the input "
        "(default: 30000000)",
        store_limit<&RunOptions::max_facts>},
       {"--timeout", "DURATION",
        "the limit on a run's time, such as 30s or 5m (default: 40s, but only for a computation "
        "that may never end)",
        [](Request& r, const std::string& v) { r.run.timeout = parse_timeout(v); }},
       {"--profile", "", "show each rule's time, matches, derived facts and rows visited",
        [](Request& r, const std::string&) { r.run.profile = true; }}}};
  if (optional) {
    group.options.push_back({"--no-run", "", "only store the change; a later run computes it",
                             [](Request& r, const std::string&) { r.no_run = true; }});
  }
  return group;
}

}  // namespace varve::shell
