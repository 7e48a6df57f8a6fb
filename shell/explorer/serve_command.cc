#include <fmt/format.h>

#include "arguments/options.h"
#include "arguments/values.h"
#include "commands/changes.h"
#include "commands/commands.h"
#include "commands/running.h"
#include "explorer/command.h"
#include "explorer/server.h"

namespace varve::explorer {
namespace {

using shell::fail_usage;
using shell::Request;

Access access_of(const Request& request) {
  Access access{
      request.listen,           request.port,       request.tls_certificate, request.tls_key,
      request.behind_tls_proxy, request.token_file, request.read_token_file, request.max_body,
      request.input.max_ahead};
  if (access.tls_certificate.empty() != access.tls_key.empty())
    fail_usage("--tls-cert and --tls-key go together");
  if (!access.is_loopback() && access.tls_key.empty() && !access.is_behind_proxy) {
    fail_usage(
        fmt::format("other machines can reach {}, so tokens and rows must not travel there in the "
                    "clear; give --tls-cert and --tls-key, or --behind-tls-proxy",
                    access.host));
  }
  return access;
}

/// `HOST`, `HOST:PORT`, or for IPv6 `[HOST]:PORT`.
void store_listen(Request& request, const std::string& value) {
  std::string_view host = value;
  const std::size_t colon = host.rfind(':');
  if (colon != std::string_view::npos && (colon == host.find(':') || host[colon - 1] == ']')) {
    request.port = static_cast<int>(shell::parse_number(host.substr(colon + 1), 0, 65'535));
    host = host.substr(0, colon);
  }
  request.listen =
      host.starts_with('[') && host.ends_with(']') ? host.substr(1, host.size() - 2) : host;
  if (request.listen.empty()) fail_usage("name an address, such as 0.0.0.0:8123");
}

template <auto field>
void store_file(Request& request, const std::string& value) {
  if (value.empty()) fail_usage("it is empty");
  request.*field = value;
}

shell::Exit serve(const Request& given, shell::Context& context) {
  Request request = given;
  request.follow = true;
  const Access access = access_of(request);
  const std::vector<Input> inputs = shell::parse_inputs(request.inputs, request.input, true);
  Options opening = context.options;
  opening.will_follow = true;
  Database database = Database::open(request.database, opening);
  const shell::PlannedRun run(request, database.program());
  Inbox inbox;
  const FollowOptions more{&inbox, shell::arrange_printing(database, request, context)};
  constexpr std::chrono::milliseconds kTimeForQuery{30'000};
  Service service(request.database, context.options,
                  std::max(request.run.timeout.value_or(kTimeForQuery), kTimeForQuery));
  const Server server(service, &inbox, access, context.options.memory / 8);
  const std::shared_ptr<void> stop(nullptr, [&](void*) { service.stop(); });
  context.console.end_progress();
  context.out->line(server.address());
  context.out->flush();
  context.console.summary("The server is at that address until Ctrl-C.");
  return shell::follow_inputs(database, inputs, run, more, context);
}

}  // namespace

shell::Command serve_command() {
  shell::OptionGroup following = shell::follow_options();
  std::erase_if(following.options,
                [](const shell::Parameter& option) { return option.name == "--follow"; });
  return {
      .name = "serve",
      .summary = "take in events over HTTP, and serve the explorer",
      .description =
          "Serves the explorer, and also takes loads and retractions, tells the changes of the "
          "published tables, and gives metrics. It prints its address, follows the files as load "
          "--follow does, and lets other writers take their turns.",
      .operands = {shell::database_operand(),
                   {"PRED=FILE", "", "an input predicate and a file to follow",
                    [](Request& r, const std::string& v) { r.inputs.push_back(v); },
                    shell::Times::Any}},
      .groups = {{"Serving",
                  {port_option(),
                   {"--listen", "HOST[:PORT]",
                    "listen at this address (default: 127.0.0.1); one beyond loopback needs TLS",
                    store_listen},
                   {"--token-file", "FILE",
                    "keep the token in this file, which is made if it is missing; it then goes in "
                    "an Authorization: Bearer header",
                    store_file<&Request::token_file>},
                   {"--read-token-file", "FILE", "likewise for a second token, which only reads",
                    store_file<&Request::read_token_file>},
                   {"--tls-cert", "FILE", "serve HTTPS with this certificate chain, in PEM",
                    store_file<&Request::tls_certificate>},
                   {"--tls-key", "FILE", "the certificate's private key, in PEM",
                    store_file<&Request::tls_key>},
                   {"--behind-tls-proxy", "",
                    "a proxy provides TLS, and nobody else can reach the address",
                    [](Request& r, const std::string&) { r.behind_tls_proxy = true; }},
                   {"--max-body", "SIZE",
                    "the limit on the body of a load or a retraction (default: 16M)",
                    [](Request& r, const std::string& v) { r.max_body = shell::parse_size(v); }}}},
                 shell::input_options(),
                 std::move(following),
                 shell::run_options(false)},
      .examples = {"varve serve db",
                   "varve serve db line=auth.log --pattern syslog --year 2025 --port 8123 "
                   "--token-file token"},
      .perform = serve};
}

}  // namespace varve::explorer
