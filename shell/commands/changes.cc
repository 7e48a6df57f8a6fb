#include "commands/changes.h"

#include <map>
#include <thread>

#include "arguments/values.h"
#include "commands/commands.h"
#include "terminal/process.h"

namespace varve::shell {
namespace {

void print_change(const FactChange& change, bool as_json, Context& context) {
  context.console.end_progress();
  if (change.is_erased && !as_json)
    return context.out->line("// erased: a change of " + change.fact.predicate);
  context.out->line(as_json
                        ? to_json(change)
                        : (change.holds ? "" : "// withdrawn: ") + to_string(change.fact) + '.');
}

/// A service manager is to start it again, and what it has not printed then comes.
template <typename Print>
auto needing_a_reader(const Print& print) {
  try {
    return print();
  } catch (const ClosedPipe&) {
    throw Error(
        Error::Kind::Data,
        "nobody reads the output any more; the next follower prints what this one could not");
  }
}

}  // namespace

Subscriber arrange_printing(Database& database, const Request& request, Context& context) {
  if (request.print.empty()) {
    if (request.prints_json) fail_usage("--format is for the facts of --print");
    return {};
  }
  std::map<std::string, std::vector<std::string>> columns;
  for (const std::string& name : request.print) {
    const Declaration declared =
        find_predicate(database.program(), name.substr(name.find('.') + 1));
    columns[name].clear();
    for (const Declaration::Column& column : declared.columns) columns[name].push_back(column.name);
  }
  const bool as_json = request.prints_json;
  if (!request.follow) {
    database.watch(request.print, [&context, columns, as_json](const Fact& fact, bool holds) {
      print_change({0, fact, holds, columns.at(fact.predicate)}, as_json, context);
    });
    return {};
  }
  return {request.print,
          [&context, as_json](const FactChange& change) {
            return needing_a_reader([&] {
              const bool has_room = context.out->has_room();
              if (has_room) print_change(change, as_json, context);
              return has_room;
            });
          },
          [&context] { return needing_a_reader([&] { return context.out->has_arrived(); }); }};
}

Exit changes_command(const Request& request, Context& context) {
  constexpr std::chrono::milliseconds kPause{5};
  SnapshotReader snapshots(request.database, context.options);
  std::optional<std::uint64_t> after = request.after;
  for (bool is_first = true;; is_first = false) {
    if (const std::optional<Snapshot> snapshot = snapshots.latest_if_new()) {
      if (is_first && snapshot->published().empty())
        context.console.warning(
            "no table is published; add a statement such as `publish alert.` to the program");
      for (ChangeCursor changes(*snapshot, after);
           const std::optional<FactChange> change = changes.next();) {
        check_interrupt();
        print_change(*change, true, context);
        after = change->number;
      }
      context.out->flush();
    }
    if (!request.follow) return Exit::Done;
    check_interrupt();
    context.out->require_reader();
    std::this_thread::sleep_for(kPause);
  }
}

}  // namespace varve::shell
