#include "explorer/command.h"

#include <sys/resource.h>

#include <optional>

#include "arguments/values.h"
#include "commands/commands.h"
#include "explorer/browser.h"
#include "explorer/server.h"
#include "terminal/process.h"

namespace varve::explorer {
namespace {

using shell::Request;

constexpr const char* kNoBrowser = "no browser could be opened; open the address yourself";

/// The process writes nothing but the temporary files of sorts and joins.
void limit_temporary_files() {
  constexpr rlim_t kMostFileBytes = rlim_t{4} << 30;
  rlimit limit{};
  if (getrlimit(RLIMIT_FSIZE, &limit) != 0) return;
  limit.rlim_cur = std::min(limit.rlim_cur, kMostFileBytes);
  setrlimit(RLIMIT_FSIZE, &limit);
}

shell::Exit explore(const Request& request, shell::Context& context) {
  Snapshot::open(request.database, context.options);  // A wrong folder is refused now.
  Service service(request.database, context.options,
                  request.run.timeout.value_or(std::chrono::seconds(30)));
  const Server server(service, nullptr, {.port = request.port}, context.options.memory / 8);
  context.console.end_progress();
  context.out->line(server.address());
  context.out->flush();
  context.console.summary("The explorer is at that address until Ctrl-C.");

  std::optional<Browser> browser;
  if (!request.no_browser) browser.emplace(server.address());
  limit_temporary_files();  // Only now, or the browser would inherit the limit.
  while (!shell::interrupted() && server.serves()) {
    if (browser && browser->has_failed()) context.console.warning(kNoBrowser);
  }
  shell::check_interrupt();
  throw Error(Error::Kind::Internal, "the explorer can no longer accept connections");
}

}  // namespace

shell::Parameter port_option() {
  return {"--port", "N", "listen on this port (default: any free one)",
          [](Request& r, const std::string& v) {
            r.port = static_cast<int>(shell::parse_number(v, 1, 65'535));
          }};
}

shell::Command ui_command() {
  return {
      .name = "ui",
      .summary = "explore a database in the browser",
      .description =
          "Prints the address of a page with timelines, proofs, entities and SQL, and opens it. "
          "It only reads, also beside a writer, and listens on 127.0.0.1 alone, until interrupted. "
          "Whoever on this machine has the address can read the database.",
      .operands = {shell::database_operand()},
      .groups = {{"Serving",
                  {{"--no-browser", "", "only print the address",
                    [](Request& r, const std::string&) { r.no_browser = true; }},
                   port_option(),
                   {"--timeout", "DURATION", "the limit on each query's time (default: 30s)",
                    [](Request& r, const std::string& v) {
                      r.run.timeout = shell::parse_timeout(v);
                    }}}}},
      .examples = {"varve ui db", "varve ui db --no-browser --port 8123"},
      .perform = explore};
}

}  // namespace varve::explorer
