#include "interactive/trial.h"

#include <fmt/format.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <cstring>
#include <utility>

#include "arguments/values.h"
#include "commands/commands.h"
#include "commands/running.h"
#include "interactive/dot_commands.h"
#include "interactive/session.h"
#include "terminal/wording.h"

namespace varve::shell {
namespace {

void end_trial(Session& session) {
  session.request.database = session.trial->database();
  session.request.model.reset();
  session.trial.reset();
}

void require_trial(const Session& session, const Arguments& arguments) {
  arguments.words(0, 0);
  if (!session.trial) fail_usage("no declaration or rule has been typed in");
}

void report_sizes(Database& database, const ProgramChange& change, Console& console) {
  const Snapshot snapshot = database.snapshot();
  for (const std::string& name : change.recomputed) {
    if (const auto count = fact_count(snapshot, find_predicate(snapshot.program(), name), 1))
      console.summary(fmt::format("{}: {}", name, counted(*count, "fact")));
  }
}

}  // namespace

Trial::Trial(std::string database) : database_(std::move(database)) {
  std::string name = std::filesystem::temp_directory_path() / "varve-XXXXXX";
  if (mkdtemp(name.data()) == nullptr) {
    throw Error(Error::Kind::Database,
                fmt::format("cannot make {}: {}", name, std::strerror(errno)));
  }
  folder_ = name;
}

Trial::~Trial() {
  std::error_code ignored;
  std::filesystem::remove_all(folder_, ignored);
}

Exit try_statement(Session& session, std::string_view statement) {
  Context& context = session.context;
  std::string text(statement);
  if (text.ends_with(';')) text.pop_back();
  if (!text.ends_with('.')) text += '.';
  const Snapshot stored = Snapshot::open(session.request.database, context.options);
  const Program program = stored.program().extended(text, context.options.extensions);
  const std::vector<std::string> known = stored.program().warnings();
  for (const std::string& warning : program.warnings()) {
    if (std::ranges::count(known, warning) == 0) context.console.line(warning);
  }
  if (!session.trial) {
    auto trial = std::make_unique<Trial>(session.request.database);
    stored.backup(trial->copy());
    session.request.database = trial->copy();
    session.trial = std::move(trial);
    context.console.summary(
        "Trying this on a copy of the database; .keep or .drop ends the trial.");
  }
  session.request.model.reset();
  Database copy = Database::open(session.request.database, context.options);
  const ProgramChange change = copy.replace_program(program);
  session.trial->text += text + '\n';
  const Exit exit = PlannedRun(session.request, program).perform(copy, context.console);
  report_sizes(copy, change, context.console);
  return exit;
}

void require_no_trial(const Session& session) {
  if (session.trial) fail_usage("rules are on trial; .keep or .drop them first");
}

Exit keep_trial(Session& session, const Arguments& arguments) {
  require_trial(session, arguments);
  Context& context = session.context;
  Database database = Database::open(session.trial->database(), context.options);
  const Program program =
      database.program().extended(session.trial->text, context.options.extensions);
  return PlannedRun(session.request, program).perform(database, context.console, [&] {
    database.replace_program(program);
    end_trial(session);
    context.console.summary("Added them to the program.");
  });
}

Exit drop_trial(Session& session, const Arguments& arguments) {
  require_trial(session, arguments);
  end_trial(session);
  session.context.console.summary("Dropped them; the database is as it was.");
  return Exit::Done;
}

}  // namespace varve::shell
